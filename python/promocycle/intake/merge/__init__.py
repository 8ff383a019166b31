"""Checked rows into the raw tables."""
