"""Each coupon's purchase probability and score, from the terms that the ledger kept."""

from dataclasses import dataclass
from math import isclose

import numpy as np

from promocycle.commands.explain.case import Case, Row
from promocycle.commands.explain.long_run import LongRunCosts, long_run_costs
from promocycle.engines.base import Warehouse
from promocycle.longrun.responses import sigmoid
from promocycle.response.economics import Economics
from promocycle.serving import ledger
from promocycle.serving.ledger import Run


@dataclass(frozen=True)
class Coupon:
    """`score` is (m − λρv) q. The allocator takes both costs off it; all three are shares of a mean order."""

    discount: float
    purchase_probability: float | None
    score: float | None
    long_run_cost: float | None
    share_cap_cost: float | None
    is_allowed: bool
    is_chosen: bool


def score_coupons(
    warehouse: Warehouse, case: Case, scores: Row, long_run: LongRunCosts | None
) -> list[Coupon]:
    """`scores` has the customer's alpha and beta. Without an assignment there are only probabilities."""
    menu, run, assignment = case.settings.discounts, case.run, case.assignment or {}
    unknown = [None] * len(menu)
    probabilities = values = cap_costs = unknown
    if scores["alpha"] is not None:
        steps = np.array(menu) - case.settings.nominal_discount
        probabilities = sigmoid(scores["alpha"] + steps * scores["beta"]).tolist()
        if run and assignment and run.shadow_price is not None:
            values = (_economics(run).scores(menu, run.shadow_price) * np.array(probabilities)).tolist()
            cap_costs = _cap_costs(warehouse, run)
    return [
        Coupon(
            discount=discount,
            purchase_probability=probabilities[level],
            score=values[level],
            long_run_cost=long_run.future_costs[level] if long_run else None,
            share_cap_cost=cap_costs[level],
            is_allowed=bool(assignment.get("allowed_coupons", -1) >> level & 1),
            is_chosen=isclose(discount, assignment.get("discount", -1), abs_tol=1e-9),
        )
        for level, discount in enumerate(menu)
    ]


def kept_long_run_costs(warehouse: Warehouse, case: Case) -> LongRunCosts | None:
    """They are worked out again, which only the build that the run used can do."""
    run = case.run
    if not (run and case.assignment and case.is_of_this_build) or run.planning_price is None:
        return None
    return long_run_costs(warehouse, case.settings, case.day, case.key, run.planning_price, _economics(run))


def _economics(run: Run) -> Economics:
    margin = 1 - (run.cost_share or 0) if run.objective == "margin" else 1.0
    return Economics(redemption=run.redemption_share, margin=margin)


def _cap_costs(warehouse: Warehouse, run: Run) -> list:
    prices = [total.cap_price for total in ledger.coupon_totals(warehouse, run)]
    return [None if price is None else price / (run.order_value or 1.0) for price in prices]
