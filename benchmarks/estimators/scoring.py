"""Scores plans for a case in true money. `judge` takes any model's forecast."""

from typing import Any

import numpy as np

from benchmarks.estimators import cache
from benchmarks.estimators.cases import Case, simulate
from benchmarks.estimators.features import Features, Sample
from benchmarks.estimators.limit import Limit
from benchmarks.estimators.truth import Money, Truth

Record = dict[str, Any]

# The limit learns from other customers of the same simulator, so it cannot memorise anyone.
_TWIN = {"customers": 50_000, "seed": 999}


def judge(case: Case, forecast: Money) -> list[Record]:
    """One record for each budget, which `forecast` plans by its own account."""
    limit, records = limit_of(case), []
    for name, budget in case.budgets.items():
        choice = forecast.plan(budget)
        records.append(score_plan(case, name, choice, forecast.outcome(choice)[0], limit))
    return records


def score_plan(case: Case, budget: str, choice: np.ndarray, expected: float, limit: Money) -> Record:
    """`choice` is each customer's place on the menu, and `expected` the planner's forecast of its spend."""
    score = case.truth.score(choice, limit)
    if budget == "spare" and case.truth.borrowed.any():
        best = case.truth.net_of_borrowing().choice(1.0)
        score |= {"net_gain": net_gain(case, choice), "best_net_gain": net_gain(case, best)}
    return score | {
        "budget": budget,
        "budget_used": score["spend"] / case.budgets[budget],
        "forecast_error": expected / score["spend"] - 1 if score["spend"] else np.nan,
    }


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
