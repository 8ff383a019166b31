"""Scores plans for a case in true money. `judge` takes any model's forecast."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from benchmarks.estimators import cache
from benchmarks.estimators.cases import Case, simulate
from benchmarks.estimators.features import Features, Sample
from benchmarks.estimators.limit import Limit
from benchmarks.estimators.truth import Money, Truth


class Plan(NamedTuple):
    # Each customer's place on the menu.
    choice: np.ndarray
    expected_discount: float


# From a budget to a plan, or to None if it is refused.
Planner = Callable[[float], Plan | None]
Record = dict[str, Any]

_CORRECTIONS = 3
# The limit learns from other customers of the same simulator, so it cannot memorise anyone.
_TWIN = {"customers": 50_000, "seed": 999}


def judge(case: Case, forecast: Money) -> list[Record]:
    """One record for each budget, which `forecast` plans by its own account."""

    def planner(budget: float) -> Plan:
        choice = forecast.plan(budget)
        return Plan(choice, forecast.outcome(choice)[0])

    return judge_planner(case, planner)


def judge_planner(case: Case, planner: Planner) -> list[Record]:
    """One record for each budget that is not refused.

    The spend is judged on the plan for the budget as it stands, and the gains at equal true spend.
    """
    truth, limit, records = case.truth, limit_of(case), []
    for name, budget in case.budgets.items():
        if not (plan := planner(budget)):
            continue
        spend, choice = truth.outcome(plan.choice)[0], _corrected(plan, planner, budget, truth).choice
        record: Record = {
            "budget": name,
            "budget_used": spend / budget,
            "forecast_error": plan.expected_discount / spend - 1 if spend else np.nan,
        }
        if name == "spare" and truth.borrowed.any():
            best = truth.net_of_borrowing().choice(1.0)
            record |= {"net_gain": net_gain(case, plan.choice), "best_net_gain": net_gain(case, best)}
        records.append(record | truth.score(choice, limit))
    return records


def _corrected(plan: Plan, planner: Planner, budget: float, truth: Truth) -> Plan:
    """Asks for more or less until the true spend is the budget, unless the planner has no use for it."""
    asked = budget
    for _ in range(_CORRECTIONS):
        used = truth.outcome(plan.choice)[0] / budget
        is_slack = used < 1 and plan.expected_discount < 0.99 * asked
        if not used or is_slack or abs(used - 1) < 0.003:
            break
        asked = plan.expected_discount / used
        plan = planner(asked) or plan
    return plan


def net_gain(case: Case, choice: np.ndarray) -> float:
    """Over the best flat coupon at any spend, both net of the orders that later weeks lose."""
    net = case.truth.net_of_borrowing()
    return net.outcome(choice)[1] / net.alike_at(np.inf) - 1


def inputs_of(case: Case) -> tuple[Sample, np.ndarray]:
    """What a rival trains on, and every customer's features on the decision date."""

    def compute() -> tuple[Sample, np.ndarray]:
        features = Features(case.tables(), case.settings, case.decision_date)
        return features.sample(), features.today()

    return cache.kept(case.folder / f"inputs-{cache.digest_with()}", compute)


def limit_of(case: Case) -> Money:
    twin, version = case.spec.but(**_TWIN), cache.digest_with("limit")

    def learn() -> Limit:
        world, tables = simulate(twin)
        return Limit(Features(tables, case.settings, world.today).today(), Truth.of(world))

    def predict() -> Money:
        limit = cache.kept(case.folder.parent / f"{case.name}-limit-{cache.digest(twin, version)}", learn)
        return limit.predict(inputs_of(case)[1])

    return cache.kept(case.folder / f"limit-{version}", predict)
