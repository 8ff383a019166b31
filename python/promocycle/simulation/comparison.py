"""Policies side by side in closed loop: the same customers, luck and daily budget for each."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import stats

from promocycle.errors import UserError
from promocycle.serving.request import Request
from promocycle.settings import Settings
from promocycle.simulation.closed_loop import ClosedLoop, Loop, Money
from promocycle.simulation.retailer.spec import RetailerSpec
from promocycle.simulation.shop.spec import ShopSpec
from promocycle.simulation.shop_loop import ShopLoop

INCUMBENT, BEST_FLAT = "incumbent", "best-flat"
COMPARED = ("myopic", "long-run")
CONFIDENCE = 0.95


@dataclass(frozen=True)
class Outcome:
    """One policy on one seed. Amounts are true expectations, and daily means."""

    revenue: float
    discount: float
    budget: float
    flat_discount: float | None = None
    # Of the product's policies: its own forecast of `discount`, and the days on which no plan fitted.
    forecast_discount: float | None = None
    infeasible_days: int = 0
    # Of the long-run policy: whether it found a reference effect.
    reference_effect: str | None = None


@dataclass(frozen=True)
class Estimate:
    """A mean over seeds with its t interval, which a single seed does not give."""

    mean: float
    low: float | None
    high: float | None


def estimate(values: Sequence[float]) -> Estimate:
    mean = float(np.mean(values))
    if len(values) < 2:
        return Estimate(mean, None, None)
    reach = float(stats.t.ppf((1 + CONFIDENCE) / 2, len(values) - 1) * stats.sem(values))
    return Estimate(mean, mean - reach, mean + reach)


def change(
    trials: Sequence[Mapping[str, Outcome]], policy: str, baseline: str, of: str = "revenue"
) -> Estimate:
    """0.03 is 3% more than `baseline`. Paired by seed, so the luck that both share cancels."""
    return estimate([getattr(trial[policy], of) / getattr(trial[baseline], of) - 1 for trial in trials])


def trained_loop(spec: RetailerSpec | ShopSpec, settings: Settings) -> Loop:
    """The morning after the history, with the models trained. `compare` leaves it as it is."""
    loop = ShopLoop(spec, settings) if isinstance(spec, ShopSpec) else ClosedLoop(spec, settings)
    loop.build()
    [status] = loop.replay.warehouse.rows("select is_trained, message from response.model_status")
    if not status["is_trained"]:
        raise UserError(
            f"{spec.customers:,} customers are too few to learn from: raise --customers. "
            f"The build said: {status['message']}"
        )
    return loop


def compare(
    start: Loop,
    days: int,
    budget_ratio: float,
    policies: Sequence[str] = COMPARED,
    report: Callable[[str], None] = lambda step: None,
) -> dict[str, Outcome]:
    """One seed's outcomes. The budget is `budget_ratio` times what the incumbent spends."""
    revenue, discount = _run_baseline(start, None, days)
    budget = budget_ratio * discount
    outcomes = {INCUMBENT: Outcome(revenue, discount, budget), BEST_FLAT: best_flat(start, days, budget)}
    for policy in policies:
        outcomes[policy] = _run_product(start.fork(), days, policy, budget, report)
    return outcomes


def best_flat(loop: Loop, days: int, budget: float) -> Outcome:
    """With hindsight, the one coupon for all that earns most within the budget; else the cheapest."""
    outcomes = [
        Outcome(*_run_baseline(loop, place, days), budget, discount)
        for place, discount in enumerate(loop.discounts)
    ]
    affordable = [outcome for outcome in outcomes if outcome.discount <= budget]
    return max(affordable or outcomes[:1], key=lambda outcome: outcome.revenue)


def _run_baseline(loop: Loop, place: int | None, days: int) -> tuple[float, float]:
    return _daily_means(loop.baseline(place, days // loop.days_between_sends), days)


def _run_product(loop: Loop, days: int, policy: str, budget: float, report: Callable[[str], None]) -> Outcome:
    runs, sent, for_a_send = [], [], budget * loop.days_between_sends
    for elapsed in range(0, days, loop.days_between_sends):
        if elapsed % 7 == 0:
            report(f"{policy}, week {elapsed // 7 + 1}")
        summary, money = loop.serve(Request(budget=for_a_send, policy=policy))
        runs.append(summary.run)
        sent.append(money)
    return Outcome(
        *_daily_means(sent, days),
        budget,
        forecast_discount=sum(plan.expected_discount or 0.0 for plan in runs) / days,
        infeasible_days=sum(plan.budget != for_a_send for plan in runs),
        reference_effect=runs[-1].reference_effect,
    )


def _daily_means(sends: Sequence[Money], days: int) -> tuple[float, float]:
    revenue, discount = np.sum(sends, axis=0) / days
    return float(revenue), float(discount)
