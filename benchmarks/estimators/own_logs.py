"""The product runs a retailer day after day, and retrains on the logs that it wrote."""

import numpy as np
from scipy.special import expit

from benchmarks.estimators.scoring import judge
from benchmarks.estimators.shop import MENU, NOMINAL, Shop, Unseen
from promocycle.serving.request import Request

CONFIDENCE = 0.95


def run_policy(shop: Shop, models: int) -> list[dict[str, float]]:
    """One record a day, over the lives of `models` models, under a fixed budget kept with 95% confidence."""
    budget = float(shop.retailer.expect(NOMINAL).discount.sum())
    life = shop.replay.settings.retrain_days
    return [
        {"model": model, "age": age} | _serve_day(shop, budget, is_judged=age == 0)
        for model in range(models)
        for age in range(life)
    ]


def _serve_day(shop: Shop, budget: float, is_judged: bool) -> dict[str, float]:
    record = _judge_scores(shop) if is_judged else {}
    summary, day = shop.run_day(Request(budget=budget, confidence=CONFIDENCE))
    return record | {
        "budget": budget,
        "expected": summary.run.expected_discount,
        "true": float(day.expected.discount.sum()),
        "redeemed": float(day.tables["orders"]["coupon_amount"].to_numpy().sum()),
        "alpha_shift": summary.run.alpha_shift,
    }


def _judge_scores(shop: Shop) -> dict[str, float]:
    # The simulator's customers are in the order of their ids.
    scores = shop.table("customer_scores").sort_by("customer_id")
    predicted = expit(scores["alpha"].to_numpy()[:, None] + np.outer(scores["beta"], MENU - NOMINAL))
    truth = Unseen(np.empty(0), shop.retailer.probabilities(), shop.retailer.people.order_value)
    return judge(predicted, truth, shop.order_value())
