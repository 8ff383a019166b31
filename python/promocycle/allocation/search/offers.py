"""What the searches work on: blocks of customers, with a score for each coupon.

Money is counted in mean order values. At shadow price λ, coupon j scores
(margin − λ · redemption · v_j) · q_j + bonus_j. A coupon's place on the menu is its level.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Protocol

import numpy as np

from promocycle.blocks import T
from promocycle.response.economics import Economics

# A spend that passes the budget by this share differs from it only by the order of summation.
ROUNDING = 1e-12

# Maps ids to integers. Of tied customers, the lowest get the dearer coupon.
TieOrder = Callable[[np.ndarray], np.ndarray]


@dataclass(frozen=True)
class Menu:
    discounts: np.ndarray
    economics: Economics = field(default_factory=Economics)

    @property
    def costs(self) -> np.ndarray:
        return self.economics.costs(self.discounts)

    def weights(self, shadow_price: float) -> np.ndarray:
        return self.economics.scores(self.discounts, shadow_price)


@dataclass(frozen=True)
class Offers:
    """Arrays are coupons × customers. A bonus of −∞ bars the coupon."""

    ids: np.ndarray
    probabilities: np.ndarray
    bonus: np.ndarray | None = None

    def take(self, rows: np.ndarray) -> "Offers":
        """Some of the customers, in double precision."""
        bonus = None if self.bonus is None else self.bonus.take(rows, axis=1)
        return Offers(self.ids[rows], self.probabilities.take(rows, axis=1).astype(float, copy=False), bonus)

    def scores(self, weights: np.ndarray) -> np.ndarray:
        scores = weights[:, None] * self.probabilities
        return scores if self.bonus is None else scores + self.bonus

    def best_levels(self, weights: np.ndarray, cap_prices: np.ndarray | None = None) -> np.ndarray:
        def score(level: int) -> np.ndarray:
            row = self.probabilities[level] * weights[level]
            if self.bonus is not None:
                row += self.bonus[level]
            if cap_prices is not None and cap_prices[level]:
                row -= cap_prices[level]
            return row

        return first_best(score, len(weights))

    def spends(self, menu: Menu, levels: np.ndarray) -> np.ndarray:
        return at_levels(self.probabilities, levels) * menu.costs.take(levels)


class Population(Protocol):
    """Customers who need not be in one process. What is passed to `map` can be pickled."""

    @property
    def size(self) -> int: ...
    def sample(self, rows: int) -> Offers: ...
    def map(self, function: Callable[[Offers], T]) -> Iterable[T]: ...


@dataclass(frozen=True)
class Solution:
    """Everyone takes their best coupon under the base weights, except those moved. A later move wins."""

    shadow_price: float
    cap_prices: np.ndarray | None
    base_weights: np.ndarray
    moved_ids: np.ndarray
    moved_levels: np.ndarray

    def base_levels(self, offers: Offers) -> np.ndarray:
        return offers.best_levels(self.base_weights)

    def levels(self, offers: Offers) -> np.ndarray:
        levels = self.base_levels(offers)
        ids, moved_levels = self._moves_by_id
        if len(ids):
            places = np.searchsorted(ids, offers.ids, side="right") - 1
            moved = np.flatnonzero(ids[places] == offers.ids)
            levels[moved] = moved_levels[places[moved]]
        return levels

    @cached_property
    def _moves_by_id(self) -> tuple[np.ndarray, np.ndarray]:
        order = np.argsort(self.moved_ids, kind="stable")
        return self.moved_ids[order], self.moved_levels[order]


def first_best(score: Callable[[int], np.ndarray], coupons: int) -> np.ndarray:
    """An argmax over coupons, one coupon at a time, which is several times faster than NumPy's."""
    level_type = np.min_scalar_type(coupons - 1).type
    best = score(0)
    levels = np.zeros(len(best), level_type)
    for level in range(1, coupons):
        row = score(level)
        np.maximum(levels, (row > best).view(np.uint8) * level_type(level), out=levels)
        if level < coupons - 1:
            best = np.maximum(best, row)
    return levels


def at_levels(table: np.ndarray, levels: np.ndarray) -> np.ndarray:
    """Each customer's entry of a coupons × customers table."""
    places = np.multiply(levels, len(levels), dtype=np.intp)
    places += np.arange(len(levels))
    return table.ravel().take(places)
