"""What a simulator knows of one send, and the score of any plan for it."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.stats import gamma

from promocycle.simulation import Retailer, Shop
from promocycle.simulation.retailer.population import BASKET_SPREAD

CONFIDENCE = 0.95
_HIGHEST_PRICE = 1e4


@dataclass(frozen=True)
class Money:
    """Expected gross and redeemed discount, customers × offers: a forecast, or the truth."""

    gross: np.ndarray
    discount: np.ndarray

    def choice(self, price: float) -> np.ndarray:
        return (self.gross - price * self.discount).argmax(axis=1)

    def outcome(self, choice: np.ndarray) -> tuple[float, float]:
        """The spend, and the revenue net of it, when each customer gets that place on the menu."""
        chosen = np.arange(len(choice)), choice
        spend = float(self.discount[chosen].sum())
        return spend, float(self.gross[chosen].sum()) - spend

    def plan(self, budget: float) -> np.ndarray:
        """The best choice by these tables whose spend, also by them, fits; or else the cheapest."""
        fitting, dearer = _around(budget, self, self)
        # Customers who tie at the last λ keep the dearer offer while the budget lasts.
        rows = np.arange(len(fitting))
        added = np.cumsum(self.discount[rows, dearer] - self.discount[rows, fitting])
        return np.where(added <= budget - self.outcome(fitting)[0], dearer, fitting)

    def revenue_at(self, spend: float, forecast: "Money") -> float:
        """What following `forecast` earns by these tables, at that spend or at λ = 1 if that is less."""
        spends, revenues = zip(*map(self.outcome, _around(spend, forecast, self)), strict=True)
        return float(np.interp(spend, spends, revenues))

    def alike_at(self, spend: float) -> float:
        """The upper concave hull of the flat coupons' points, read at that spend or at its peak."""
        totals = Money(self.gross.sum(axis=0, keepdims=True), self.discount.sum(axis=0, keepdims=True))
        return totals.revenue_at(spend, totals)


@dataclass(frozen=True)
class Truth(Money):
    """Rows follow `customer_ids`, which are sorted; columns follow `discounts`."""

    customer_ids: np.ndarray
    discounts: np.ndarray
    # The chance that the code is used, and the gross that later weeks lose.
    redemptions: np.ndarray
    borrowed: np.ndarray

    @classmethod
    def of(cls, world: Retailer | Shop) -> Self:
        """For the coming send."""
        ids, menu = world.people.ids.to_numpy(zero_copy_only=False), np.array(world.spec.discounts)
        if isinstance(world, Shop):
            truth = world.truth()
            return cls(truth.gross, truth.discount, ids, menu, truth.redemptions, truth.borrowed)
        chances, share = world.probabilities(), world.spec.redemption_share
        gross = chances * world.people.order_value[:, None]
        return cls(gross, gross * menu * share, ids, menu, chances * share, np.zeros_like(gross))

    def take(self, rows: np.ndarray) -> Self:
        return replace(
            self, **{name: table[rows] for name, table in vars(self).items() if name != "discounts"}
        )

    def net_of_borrowing(self) -> Self:
        return replace(self, gross=self.gross - self.borrowed, borrowed=np.zeros_like(self.borrowed))

    def places(self, discounts: np.ndarray | float) -> np.ndarray:
        """Where these discounts stand on the menu."""
        return np.searchsorted(self.discounts, np.asarray(discounts) - 1e-9)

    def budgets(self, usual_discount: float) -> dict[str, float]:
        """True spends: halfway from the cheapest flat coupon to the usual, the usual, and the dearest."""
        flat = self.discount.sum(axis=0)
        usual = float(flat[self.places(usual_discount)])
        return {"tight": (float(flat[0]) + usual) / 2, "usual": usual, "spare": float(flat[-1])}

    def score(self, choice: np.ndarray, limit: Money | None = None) -> dict[str, float]:
        """Gains over treating all alike, each at the plan's own true spend.

        `gain` is the plan's, `best_gain` an all-knowing allocator's, `learnable_gain` that of `limit`.
        """
        spend, revenue = self.outcome(choice)
        alike = self.alike_at(spend)
        gains = {"gain": revenue / alike - 1, "best_gain": self.revenue_at(spend, self) / alike - 1}
        if limit is not None:
            gains["learnable_gain"] = self.revenue_at(spend, limit) / alike - 1
        return {"spend": spend, "revenue": revenue} | gains

    def chance_within(self, budget: float, choice: np.ndarray) -> float:
        """That the redeemed discount keeps the budget: a gamma law with its true mean and variance."""
        chosen = np.arange(len(choice)), choice
        means, chances = self.discount[chosen], self.redemptions[chosen]
        if not (costs := means > 0).any():
            return 1.0
        variance = (means[costs] ** 2 * (np.exp(BASKET_SPREAD**2) / chances[costs] - 1)).sum()
        return float(gamma.cdf(budget, means.sum() ** 2 / variance, scale=variance / means.sum()))


def _around(budget: float, forecast: Money, accounts: Money) -> tuple[np.ndarray, np.ndarray]:
    """The choices of `forecast` on either side of the least λ ≥ 1 at which `accounts` fits the budget."""
    low, high = 1.0, _HIGHEST_PRICE
    if accounts.outcome(forecast.choice(low))[0] <= budget:
        return forecast.choice(low), forecast.choice(low)
    for _ in range(28):
        middle = np.sqrt(low * high)
        low, high = (middle, high) if accounts.outcome(forecast.choice(middle))[0] > budget else (low, middle)
    return forecast.choice(high), forecast.choice(low)
