"""The search for the prices that meet a budget and caps on coupons."""
