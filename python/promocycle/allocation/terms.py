"""The terms of one day, and the offers they make to a block of customers."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date

import numpy as np
import pyarrow as pa

from promocycle.allocation import exploration
from promocycle.allocation.hashing import scramble
from promocycle.allocation.search.offers import Offers
from promocycle.response.forecast import Curves, Forecast

FUTURE_COST = "future_cost"


@dataclass(frozen=True)
class Goal:
    budget: float | None = None
    shadow_price: float | None = None
    spend_all: bool = False
    confidence: float | None = None


@dataclass(frozen=True)
class Terms:
    """`curves` has the menu, ascending. `margin` is the share of the gross that the objective counts."""

    decision_date: date
    curves: Curves
    margin: float = 1.0
    exploration_share: float = 0.0
    max_coupon_share: Mapping[float, float] = field(default_factory=dict)
    # For the spread of the redeemed discount: see `Moments`, and the relative standard error of the forecast.
    discount_spread: float = 1.0
    forecast_error: float = 0.0

    @property
    def discounts(self) -> Sequence[float]:
        return self.curves.discounts

    def tie_order(self, keys: np.ndarray) -> np.ndarray:
        return scramble(keys, f"tie {self.decision_date}")

    def allowed(self, block: pa.RecordBatch) -> np.ndarray:
        if "allowed" in block.schema.names:
            return block["allowed"].to_numpy()
        return np.full(block.num_rows, (1 << len(self.discounts)) - 1, np.int32)

    def in_cohort(self, block: pa.RecordBatch) -> np.ndarray:
        keys = block["customer_key"].to_numpy()
        return exploration.in_cohort(keys, self.decision_date, self.exploration_share)

    def is_explored(self, block: pa.RecordBatch) -> np.ndarray:
        # A draw from one coupon is not random.
        return self.in_cohort(block) & (np.bitwise_count(self.allowed(block)) > 1)

    def open_coupons(self, block: pa.RecordBatch) -> np.ndarray:
        """What the search may choose from: for the cohort, only what they drew. So their cost is counted."""
        coupons, rows = self.allowed(block).copy(), np.flatnonzero(self.in_cohort(block))
        keys = block["customer_key"].to_numpy()[rows]
        coupons[rows] = 1 << exploration.draw(keys, coupons[rows], self.decision_date, len(self.discounts))
        return coupons

    def future_costs(self, block: pa.RecordBatch) -> np.ndarray:
        return block[FUTURE_COST].flatten().to_numpy().reshape(block.num_rows, -1).T

    def offers(self, block: pa.RecordBatch, forecast: Forecast | None = None) -> Offers:
        coupons, forecast = len(self.discounts), forecast or self.curves.forecast(block)
        bars = np.where(exploration.is_allowed(np.arange(1 << coupons), coupons), 0.0, -np.inf)
        bonus = bars.take(self.open_coupons(block), axis=1)
        if FUTURE_COST in block.schema.names:
            bonus -= self.future_costs(block)
        return Offers(
            block["customer_key"].to_numpy(), self.margin * forecast.gross, forecast.discount, bonus
        )


def with_future_cost(block: pa.RecordBatch, cost: np.ndarray) -> pa.RecordBatch:
    """`cost` is customers × coupons, in money."""
    if not np.isfinite(cost).all():
        raise RuntimeError("The long-run policy gave a future cost that is not a number.")
    flat = pa.array(cost.astype(np.float32, copy=False).ravel())
    return block.append_column(FUTURE_COST, pa.FixedSizeListArray.from_arrays(flat, cost.shape[1]))
