"""What an allocation is expected to bring and cost, and how far the redeemed discount may stray."""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa
from scipy.special import gammaincinv

from promocycle.allocation.search.offers import Solution, at_levels
from promocycle.allocation.terms import Terms


@dataclass(frozen=True)
class Totals:
    """Each array has an entry per coupon. `flat_orders` are the orders if everyone got that coupon."""

    terms: Terms
    customers: np.ndarray
    explored: np.ndarray
    orders: np.ndarray
    squared_probabilities: np.ndarray
    flat_orders: np.ndarray

    def discounts_on(self, orders: np.ndarray) -> np.ndarray:
        return self.terms.order_value * self.terms.menu.costs * orders

    def revenues_on(self, orders: np.ndarray) -> np.ndarray:
        return self.terms.order_value * orders - self.discounts_on(orders)

    @property
    def expected_discount(self) -> float:
        return float(self.discounts_on(self.orders).sum())

    @property
    def expected_revenue(self) -> float:
        return float(self.revenues_on(self.orders).sum())

    def discount_quantile(self, probability: float) -> float:
        """Of a gamma distribution with the mean and variance of the redeemed discount.

        The variance comes from who buys, how much, who redeems, and the error of the model itself. Few
        orders make the sum skewed, which a normal distribution would miss.
        """
        terms, menu = self.terms, self.terms.menu
        mean = self.expected_discount * terms.basket_ratio
        squared_order = terms.order_value_squared or terms.order_value**2
        second_moments = menu.costs * menu.discounts * squared_order * self.orders
        squared_means = (menu.costs * terms.order_value) ** 2 * self.squared_probabilities
        variance = (second_moments - squared_means).sum() * terms.basket_ratio**2
        variance += (terms.forecast_error * mean) ** 2
        if mean <= 0 or variance <= 0:
            return mean
        return float(gammaincinv(mean**2 / variance, probability) * variance / mean)

    def best_flat_level(self, budget: float) -> int | None:
        """The coupon that does best for the objective if everyone gets it, of those within the budget."""
        fits = self.discounts_on(self.flat_orders) <= budget * (1 + 1e-9)
        values = self.terms.menu.weights(1.0) * self.flat_orders
        return int(np.where(fits, values, -np.inf).argmax()) if fits.any() else None


def tally(block: pa.RecordBatch, terms: Terms, solution: Solution) -> np.ndarray:
    """One block's part of each array of `Totals`."""
    offers = terms.offers(block)
    levels = solution.levels(offers).astype(np.intp)
    chosen = at_levels(offers.probabilities, levels)
    coupons = len(terms.discounts)
    return np.array(
        [
            np.bincount(levels, minlength=coupons),
            np.bincount(levels[terms.is_explored(block)], minlength=coupons),
            np.bincount(levels, chosen, coupons),
            np.bincount(levels, chosen**2, coupons),
            offers.probabilities.sum(axis=1),
        ]
    )
