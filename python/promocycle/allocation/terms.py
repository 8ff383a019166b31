"""The terms of one day, and the offers they make to a block of customers."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date

import numpy as np
import pyarrow as pa

from promocycle.allocation import exploration
from promocycle.allocation.hashing import scramble, uniform
from promocycle.allocation.search.offers import Offers, at_levels
from promocycle.response.model.forecast import Curves, Forecast
from promocycle.response.model.uncertainty import Uncertainty

FUTURE_COST = "future_cost"


@dataclass(frozen=True)
class Goal:
    budget: float | None = None
    shadow_price: float | None = None
    spend_all: bool = False
    confidence: float | None = None


@dataclass(frozen=True)
class Caution:
    """A customer leaves their offer in the mix `anchor` only for a gain of about `hurdle` standard errors."""

    anchor: np.ndarray
    hurdle: float


@dataclass(frozen=True)
class Terms:
    """`curves` has the menu, ascending. `margin` is the share of the gross that the objective counts."""

    decision_date: date
    curves: Curves
    margin: float = 1.0
    exploration_share: float = 0.0
    max_coupon_share: Mapping[float | str, float] = field(default_factory=dict)
    # For the spread of the redeemed discount: see `Moments`, and the relative standard error of the forecast.
    discount_spread: float = 1.0
    forecast_error: float = 0.0
    # The flat policy is for everyone, or for a holdout without a usual offer. The search sees each of them
    # as the mean customer, whose gross and discount `plan_day` fills in; so they tie, and chance decides.
    is_flat: bool = False
    holdout_share: float = 0.0
    mean_customer: np.ndarray | None = None
    usual_level: int | None = None
    # From this `plan_day` fills in the caution, the share of customers who are to draw each offer, and the
    # relative error that the response adds to the spend.
    uncertainty: Uncertainty | None = None
    caution: Caution | None = None
    learning_shares: np.ndarray | None = None
    response_error: float = 0.0
    # From 0 to 1: stands in for each customer's own hash, in their anchor and their hurdle.
    luck: float | None = None

    @property
    def discounts(self) -> Sequence[float]:
        return self.curves.discounts

    @property
    def caps(self) -> np.ndarray:
        """The largest share of customers that each offer may go to."""
        return np.array([self.max_coupon_share.get(coupon, 1.0) for coupon in self.curves.coupons])

    def tie_order(self, keys: np.ndarray) -> np.ndarray:
        daily = scramble(keys, f"tie {self.decision_date}")
        if self.mean_customer is None:
            return daily
        # A mix drawn anew each day would show everyone the larger coupon, and teach them to wait for it.
        lasting = scramble(keys, f"mix {exploration.period(self.decision_date)}")
        return np.where(self.is_alike(keys), lasting, daily)

    @property
    def has_flat_holdout(self) -> bool:
        return bool(self.holdout_share) and self.usual_level is None

    def in_holdout(self, keys: np.ndarray) -> np.ndarray:
        """Nobody is set apart on a day when all are treated as the holdout would be."""
        return exploration.in_holdout(
            keys, 0.0 if self.is_flat and self.has_flat_holdout else self.holdout_share
        )

    def is_alike(self, keys: np.ndarray) -> np.ndarray:
        return self.is_flat | (self.has_flat_holdout & self.in_holdout(keys))

    def allowed(self, block: pa.RecordBatch) -> np.ndarray:
        if "allowed" in block.schema.names:
            return block["allowed"].to_numpy()
        return np.full(block.num_rows, (1 << len(self.discounts)) - 1, np.int32)

    def in_cohort(self, block: pa.RecordBatch) -> np.ndarray:
        keys = block["customer_key"].to_numpy()
        drawn = exploration.in_cohort(keys, self.decision_date, self.exploration_share)
        return drawn & ~exploration.in_holdout(keys, self.holdout_share)

    def is_explored(self, block: pa.RecordBatch) -> np.ndarray:
        # A draw from one coupon is not random.
        return self.in_cohort(block) & (np.bitwise_count(self.allowed(block)) > 1)

    def learning_chances(self, block: pa.RecordBatch) -> tuple[np.ndarray, np.ndarray]:
        """The rows that draw a coupon inside the plan, and coupons × those rows: their chances."""
        if (shares := self.learning_shares) is None:
            return np.empty(0, np.intp), np.empty((len(self.discounts), 0))
        keys, allowed = block["customer_key"].to_numpy(), self.allowed(block)
        is_picked = exploration.is_picked_to_learn(keys, self.decision_date, shares.sum())
        has_choice = np.bitwise_count(allowed & int((shares > 0) @ (1 << np.arange(len(shares))))) > 1
        rows = np.flatnonzero(is_picked & has_choice & ~self.in_cohort(block) & ~self.in_holdout(keys))
        return rows, exploration.chances(shares, allowed[rows])

    def is_learning(self, block: pa.RecordBatch) -> np.ndarray:
        return np.bincount(self.learning_chances(block)[0], minlength=block.num_rows) > 0

    def is_chosen(self, block: pa.RecordBatch) -> np.ndarray:
        """Neither drawn nor held out."""
        is_drawn = self.is_explored(block) | self.is_learning(block)
        return ~(is_drawn | self.in_holdout(block["customer_key"].to_numpy()))

    def is_compared(self, block: pa.RecordBatch) -> np.ndarray:
        """Whom the rival treats in its own way. A flat one draws and keeps a holdout just as we do."""
        return self.is_chosen(block) if self.usual_level is None else np.ones(block.num_rows, bool)

    def nearest_allowed(self, allowed: np.ndarray, level: np.ndarray | int) -> np.ndarray:
        """What each customer gets of a plan that sends them `level`, under the rules. Of two, the cheaper."""
        menu = np.array(self.discounts)
        distances = np.abs(menu[:, None] - menu).round(9) + 1e-10 * (1 - np.eye(len(menu)))
        is_open = exploration.is_allowed(np.arange(1 << len(menu)), len(menu))
        return np.where(is_open[:, :, None], distances[:, None], np.inf).argmin(axis=0)[allowed, level]

    def anchors(self, keys: np.ndarray, allowed: np.ndarray) -> np.ndarray:
        """The offer that each customer keeps in doubt. Few change theirs when the mix changes a little."""
        assert self.caution is not None
        drawn = exploration.draw_by(self.caution.anchor[:, None], self._luck(keys, "anchor"))
        return self.nearest_allowed(allowed, drawn)

    def hurdles(
        self, keys: np.ndarray, gross: np.ndarray, allowed: np.ndarray | None = None
    ) -> np.ndarray | float:
        """Offers × customers: what a move to each offer must gain to pay for its risk."""
        if not (self.caution and self.caution.hurdle and self.uncertainty):
            return 0.0
        menu = np.eye(len(gross))
        anchors = self.anchors(
            keys, np.full(len(keys), (1 << len(gross)) - 1) if allowed is None else allowed
        )
        errors = self.uncertainty.error(menu[:, None] - menu)[:, anchors]
        # Customers who are alike would all move on one day. With hurdles of their own they move by degrees.
        own = 0.25 + 1.5 * self._luck(keys, "hurdle")
        return self.caution.hurdle * own * self.margin * at_levels(gross, anchors) * errors

    def open_coupons(self, block: pa.RecordBatch) -> np.ndarray:
        """What the search may choose from: only the coupon that is drawn or usual, where that is settled."""
        keys, coupons = block["customer_key"].to_numpy(), self.allowed(block).copy()
        rows = np.flatnonzero(self.in_cohort(block))
        coupons[rows] = 1 << exploration.draw(
            keys[rows], coupons[rows], self.decision_date, len(self.discounts)
        )
        rows, chances = self.learning_chances(block)
        coupons[rows] = 1 << exploration.draw_by(chances, uniform(keys[rows], f"draw {self.decision_date}"))
        if self.usual_level is not None:
            rows = np.flatnonzero(self.in_holdout(keys))
            coupons[rows] = 1 << self.nearest_allowed(coupons[rows], self.usual_level)
        return coupons

    def future_costs(self, block: pa.RecordBatch) -> np.ndarray:
        return block[FUTURE_COST].flatten().to_numpy().reshape(block.num_rows, -1).T

    def offers(self, block: pa.RecordBatch, forecast: Forecast | None = None) -> Offers:
        coupons, forecast = len(self.discounts), forecast or self.curves.forecast(block)
        bars = np.where(exploration.is_allowed(np.arange(1 << coupons), coupons), 0.0, -np.inf)
        bonus = bars.take(self.open_coupons(block), axis=1)
        keys, gross, discount = block["customer_key"].to_numpy(), forecast.gross, forecast.discount
        is_alike = self.is_alike(keys)
        if FUTURE_COST in block.schema.names:
            bonus -= self.future_costs(block) * ~is_alike
        if self.mean_customer is not None and is_alike.any():
            gross, discount = np.where(is_alike, self.mean_customer[:, :, None], (gross, discount))
        if self.caution and self.caution.hurdle:
            # A flat holdout is the rival, which takes no heed of risk.
            bonus -= self.hurdles(keys, gross, self.allowed(block)) * (self.is_flat | ~is_alike)
        return Offers(keys, self.margin * gross, discount, bonus)

    def _luck(self, keys: np.ndarray, purpose: str) -> np.ndarray:
        return uniform(keys, purpose) if self.luck is None else np.full(len(keys), self.luck)


def with_future_cost(block: pa.RecordBatch, cost: np.ndarray) -> pa.RecordBatch:
    """`cost` is customers × coupons, in money."""
    if not np.isfinite(cost).all():
        raise RuntimeError("The long-run policy gave a future cost that is not a number.")
    flat = pa.array(cost.astype(np.float32, copy=False).ravel())
    return block.append_column(FUTURE_COST, pa.FixedSizeListArray.from_arrays(flat, cost.shape[1]))
