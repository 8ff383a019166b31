"""The terms of one day, and the offers they make to a block of customers."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date

import numpy as np
import pyarrow as pa

from promocycle.allocation import exploration
from promocycle.allocation.hashing import scramble
from promocycle.allocation.search.offers import Menu, Offers
from promocycle.response.economics import Economics

FUTURE_COST = "future_cost"


@dataclass(frozen=True)
class Goal:
    budget: float | None = None
    shadow_price: float | None = None
    spend_all: bool = False
    confidence: float | None = None


@dataclass(frozen=True)
class Terms:
    """`discounts` ascend. `margin` is the share of an order that the objective counts, before the coupon."""

    decision_date: date
    discounts: Sequence[float]
    nominal_discount: float
    order_value: float
    redemption_share: float = 1.0
    margin: float = 1.0
    exploration_share: float = 0.0
    max_coupon_share: Mapping[float, float] = field(default_factory=dict)
    # For the spread of the redeemed discount: the mean squared order, the relative standard error of the
    # model's forecast, and what a responding customer spends in mean orders.
    order_value_squared: float | None = None
    forecast_error: float = 0.0
    basket_ratio: float = 1.0

    @property
    def menu(self) -> Menu:
        return Menu(np.array(self.discounts, float), Economics(self.redemption_share, self.margin))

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

    def offers(self, block: pa.RecordBatch) -> Offers:
        coupons = len(self.discounts)
        probabilities = np.multiply.outer(
            self.nominal_discount - self.menu.discounts, block["beta"].to_numpy()
        )
        probabilities -= block["alpha"].to_numpy()
        with np.errstate(over="ignore"):
            np.exp(probabilities, out=probabilities)
        probabilities += 1
        np.reciprocal(probabilities, out=probabilities)

        bars = np.where(exploration.is_allowed(np.arange(1 << coupons), coupons), 0.0, -np.inf)
        bonus = bars.take(self.open_coupons(block), axis=1)
        if FUTURE_COST in block.schema.names:
            bonus -= self.future_costs(block)
        return Offers(block["customer_key"].to_numpy(), probabilities, bonus)


def with_future_cost(block: pa.RecordBatch, cost: np.ndarray) -> pa.RecordBatch:
    """`cost` is customers × coupons, in mean order values."""
    if not np.isfinite(cost).all():
        raise RuntimeError("The long-run policy gave a future cost that is not a number.")
    flat = pa.array(cost.astype(np.float32, copy=False).ravel())
    return block.append_column(FUTURE_COST, pa.FixedSizeListArray.from_arrays(flat, cost.shape[1]))
