"""The long-run policy: learns the reference effect, and prices the reference that a coupon sets."""
