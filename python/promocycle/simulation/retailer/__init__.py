"""A simulated retailer: its customers, their truth and its logs."""
