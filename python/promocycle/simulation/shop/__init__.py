"""A simulated ordinary shop: weekly mailings, one-order codes, and customers who differ in many ways."""
