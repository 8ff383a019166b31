"""What the searches work on: blocks of customers, with what each offer gains and costs.

At shadow price λ, offer j scores gains_j − λ · costs_j + bonus_j. An offer's place on the menu is its level.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np

from promocycle.threads import T

# A spend that passes the budget by this share differs from it only by the order of summation.
ROUNDING = 1e-12

# Maps ids to integers. Of tied customers, the lowest get the dearer coupon.
TieOrder = Callable[[np.ndarray], np.ndarray]


@dataclass(frozen=True)
class Offers:
    """Arrays are offers × customers. A bonus of −∞ bars the offer."""

    ids: np.ndarray
    gains: np.ndarray
    costs: np.ndarray
    bonus: np.ndarray | None = None

    def take(self, rows: np.ndarray) -> "Offers":
        """Some of the customers, in double precision."""
        gains, costs = (
            table.take(rows, axis=1).astype(float, copy=False) for table in (self.gains, self.costs)
        )
        return Offers(
            self.ids[rows], gains, costs, None if self.bonus is None else self.bonus.take(rows, axis=1)
        )

    def values(self) -> np.ndarray:
        return self.gains.copy() if self.bonus is None else self.gains + self.bonus

    def best_levels(self, price: float, cap_prices: np.ndarray | None = None) -> np.ndarray:
        def score(level: int) -> np.ndarray:
            row = self._score(level, price)
            if self.bonus is not None:
                row += self.bonus[level]
            if cap_prices is not None and cap_prices[level]:
                row -= cap_prices[level]
            return row

        return first_best(score, len(self.gains))

    def spends(self, levels: np.ndarray) -> np.ndarray:
        return at_levels(self.costs, levels)

    def totals(self, levels: np.ndarray) -> np.ndarray:
        """The gain and the spend."""
        return np.array([at_levels(table, levels).sum(dtype=float) for table in (self.gains, self.costs)])

    def _score(self, level: int, price: float) -> np.ndarray:
        # A hair more, so that of two offers with one score the cheaper wins.
        return self.gains[level] - price * (1 + ROUNDING) * self.costs[level]


@dataclass(frozen=True)
class ProportionalOffers(Offers):
    """`costs` has one number for each offer: its share of the gains. That halves the work of a pass."""

    def take(self, rows: np.ndarray) -> Offers:
        gains = self.gains.take(rows, axis=1).astype(float, copy=False)
        return Offers(self.ids[rows], gains, self.costs[:, None] * gains)

    def spends(self, levels: np.ndarray) -> np.ndarray:
        return at_levels(self.gains, levels) * self.costs.take(levels)

    def totals(self, levels: np.ndarray) -> np.ndarray:
        gains = np.bincount(levels, at_levels(self.gains, levels), len(self.costs))
        return np.array([gains.sum(), gains @ self.costs])

    def _score(self, level: int, price: float) -> np.ndarray:
        return self.gains[level] * float(1 - price * self.costs[level])


class Population(Protocol):
    """Customers who need not be in one process. What is passed to `map` can be pickled."""

    @property
    def size(self) -> int: ...
    def sample(self, rows: int) -> Offers: ...
    def map(self, function: Callable[[Offers], T]) -> Iterable[T]: ...


@dataclass(frozen=True)
class Solution:
    """Everyone takes their best coupon at the base price, except those moved. A later move wins."""

    shadow_price: float
    cap_prices: np.ndarray | None
    base_price: float
    moved_ids: np.ndarray
    moved_levels: np.ndarray

    def base_levels(self, offers: Offers) -> np.ndarray:
        return offers.best_levels(self.base_price)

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
