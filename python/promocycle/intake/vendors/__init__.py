"""Exports in a vendor's own layout."""
