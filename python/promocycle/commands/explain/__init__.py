"""Why one customer got their coupon on one day."""

from promocycle.commands.explain.customer import Explanation, explain_customer

__all__ = ["Explanation", "explain_customer"]
