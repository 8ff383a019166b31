"""Judges predicted purchase probabilities by the true outcome of the coupons they lead to."""

import numpy as np
from scipy.special import expit

import promocycle
from benchmarks.estimators.shop import MENU, NOMINAL, Unseen
from promocycle.response.model import ResponseModel


def probabilities_of(model: ResponseModel, features: np.ndarray) -> np.ndarray:
    alpha, beta = model.score(features)
    return expit(alpha[:, None] + np.outer(beta, MENU - NOMINAL))


def judge(predicted: np.ndarray, unseen: Unseen, order_value: float) -> dict[str, float]:
    """Everything is at one true spend: what sending everyone the nominal coupon costs.

    `gain` is the revenue over the best use of that spend that ignores who is who, and `best_gain` the
    same for an allocator who knows the truth. `forecast_error` is expected over true spend, less 1, when
    that amount is the budget.
    """
    gross = unseen.probabilities * unseen.order_values[:, None]
    budget = NOMINAL * gross[:, list(MENU).index(NOMINAL)].sum()
    total = gross.sum(axis=0, keepdims=True)
    flat = _revenue_at(budget, total, total)
    try:
        plan = promocycle.allocate(predicted, MENU, order_value=order_value, budget=budget)
        forecast_error = plan.expected_discount / _outcome(plan.choice, gross)[0] - 1
    except promocycle.InfeasibleBudget:
        forecast_error = np.nan
    return {
        "gain": _revenue_at(budget, predicted, gross) / flat - 1,
        "best_gain": _revenue_at(budget, gross, gross) / flat - 1,
        "forecast_error": float(forecast_error),
    }


def _revenue_at(budget: float, predicted: np.ndarray, gross: np.ndarray) -> float:
    """Bisects λ on the true spend, then mixes the allocations on either side of the budget."""

    def outcome(price: float) -> tuple[float, float]:
        return _outcome(((1 - price * MENU) * predicted).argmax(axis=1), gross)

    # A negative λ makes even a model that sees no effect spend the budget.
    low, high = -1000.0, 1000.0
    for _ in range(32):
        middle = (low + high) / 2
        low, high = (middle, high) if outcome(middle)[0] > budget else (low, middle)
    spends, revenues = zip(outcome(high), outcome(low), strict=True)
    return float(np.interp(budget, spends, revenues))


def _outcome(choice: np.ndarray, gross: np.ndarray) -> tuple[float, float]:
    chosen = gross[np.arange(len(gross)), choice]
    spend = float(chosen @ MENU[choice])
    return spend, float(chosen.sum()) - spend
