"""Checks of a load's rows against its other files and what is already loaded."""
