"""Policies side by side in closed loop: the same customers, luck and daily budget for each."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import stats

from promocycle.errors import UserError
from promocycle.serving.request import POLICIES, Request
from promocycle.settings import Settings
from promocycle.simulation.closed_loop import ClosedLoop
from promocycle.simulation.retailer.policies import Policy, flat, incumbent, run
from promocycle.simulation.retailer.retailer import Expectation, Retailer
from promocycle.simulation.retailer.spec import RetailerSpec

INCUMBENT, BEST_FLAT = "incumbent", "best-flat"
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


def trained_loop(spec: RetailerSpec, settings: Settings) -> ClosedLoop:
    """The morning after the history, with the models trained. `compare` leaves it as it is."""
    loop = ClosedLoop(spec, settings)
    loop.build()
    [status] = loop.replay.warehouse.rows("select is_trained, message from response.model_status")
    if not status["is_trained"]:
        raise UserError(
            f"{spec.customers:,} customers are too few to learn from: raise --customers. "
            f"The build said: {status['message']}"
        )
    return loop


def compare(
    start: ClosedLoop,
    days: int,
    budget_ratio: float,
    policies: Sequence[str] = POLICIES,
    report: Callable[[str], None] = lambda step: None,
) -> dict[str, Outcome]:
    """One seed's outcomes. The daily budget is `budget_ratio` times what the incumbent spends."""
    revenue, discount = _run_baseline(start.retailer, incumbent, days)
    budget = budget_ratio * discount
    outcomes = {
        INCUMBENT: Outcome(revenue, discount, budget),
        BEST_FLAT: best_flat(start.retailer, days, budget),
    }
    for policy in policies:
        outcomes[policy] = _run_product(start.fork(), days, policy, budget, report)
    return outcomes


def best_flat(retailer: Retailer, days: int, budget: float) -> Outcome:
    """With hindsight, the one coupon for all that earns most within the budget; else the cheapest."""
    outcomes = [
        Outcome(*_run_baseline(retailer, flat(discount), days), budget, discount)
        for discount in retailer.spec.discounts
    ]
    affordable = [outcome for outcome in outcomes if outcome.discount <= budget]
    return max(affordable or outcomes[:1], key=lambda outcome: outcome.revenue)


def _run_baseline(retailer: Retailer, policy: Policy, days: int) -> tuple[float, float]:
    return _daily_means(day.expected for day in run(retailer.fork(), policy, days))


def _run_product(
    loop: ClosedLoop, days: int, policy: str, budget: float, report: Callable[[str], None]
) -> Outcome:
    runs, sent = [], []
    for elapsed in range(days):
        if elapsed % 7 == 0:
            report(f"{policy}, week {elapsed // 7 + 1}")
        summary, day = loop.run_day(Request(budget=budget, policy=policy))
        runs.append(summary.run)
        sent.append(day.expected)
    return Outcome(
        *_daily_means(sent),
        budget,
        forecast_discount=float(np.mean([plan.expected_discount or 0.0 for plan in runs])),
        infeasible_days=sum(plan.budget != budget for plan in runs),
        reference_effect=runs[-1].reference_effect,
    )


def _daily_means(days: Iterable[Expectation]) -> tuple[float, float]:
    revenue, discount = np.mean([(day.revenue.sum(), day.discount.sum()) for day in days], axis=0)
    return float(revenue), float(discount)
