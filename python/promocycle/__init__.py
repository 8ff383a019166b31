"""Decide who gets which coupon, within a budget."""
