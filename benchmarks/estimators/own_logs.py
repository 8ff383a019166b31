"""The product runs a retailer day after day, and retrains on the logs that it wrote."""

from typing import Any

import numpy as np

from benchmarks.estimators.truth import CONFIDENCE, Truth
from promocycle.serving.request import Request
from promocycle.simulation import Tables
from promocycle.simulation.closed_loop import ClosedLoop


class OwnLogs(ClosedLoop):
    def run(self, models: int) -> list[dict[str, float]]:
        """One record a day, over the lives of `models` models, under a fixed budget kept with confidence."""
        settings = self.replay.settings
        budget = float(self.retailer.expect(settings.nominal_discount).discount.sum())
        return [
            {"model": model, "age": age} | self._serve_day(budget, is_judged=age == 0)
            for model in range(models)
            for age in range(settings.retrain_days)
        ]

    def logs(self) -> Tables:
        names = ("customers", "coupons", "orders", "email_events", "web_events", "carts")
        return {name: self.replay.warehouse.query(f"from raw.{name}") for name in names}

    def _serve_day(self, budget: float, is_judged: bool) -> dict[str, float]:
        truth = Truth.of(self.retailer) if is_judged else None
        summary, day = self.run_day(Request(budget=budget, confidence=CONFIDENCE))
        record: dict[str, Any] = {
            "budget": budget,
            "expected": summary.run.expected_discount,
            "true": float(day.expected.discount.sum()),
            "redeemed": float(day.tables["orders"]["coupon_amount"].to_numpy().sum()),
        }
        if truth is None:
            return record
        chosen = ~np.asarray(day.offers.is_randomized)
        return record | truth.take(chosen).score(truth.places(day.offers.discount[chosen]))
