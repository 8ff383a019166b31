"""Choosing the day's coupons within a budget, and recording them."""
