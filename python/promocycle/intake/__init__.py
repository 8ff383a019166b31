"""Reads the files that retailers have, checks them, and merges them into the raw tables."""
