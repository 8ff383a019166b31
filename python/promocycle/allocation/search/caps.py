"""The budget search when only so many customers may get a coupon.

Each cap has a price, as the budget has. A sample gives rough prices, which settle most customers;
a linear program places the close calls, and a last pass checks that the settled ones were settled rightly.
"""

from dataclasses import dataclass, replace
from functools import partial
from math import fsum, inf

import numpy as np

from promocycle.allocation.hashing import scramble
from promocycle.allocation.search.bisection import HIGHEST_PRICE
from promocycle.allocation.search.offers import (
    ROUNDING,
    Offers,
    Population,
    Solution,
    TieOrder,
    at_levels,
)
from promocycle.allocation.search.programs import Program, find_prices, solve
from promocycle.errors import InfeasibleBudget

SAMPLE_ROWS = 50_000
# The shares of customers taken as close calls, in the order tried.
_CLOSE_SHARES = (0.04, 0.2)
_TOLERATED_LOSS = 1e-6


@dataclass(frozen=True)
class _Problem:
    base_price: float
    limits: np.ndarray
    counts_cost_alone: bool = False

    def program(self, offers: Offers) -> Program:
        values = offers.values()
        if self.counts_cost_alone:
            values[np.isfinite(values)] = 0.0
        return Program(
            values - self.base_price * offers.costs, offers.costs, np.ones(len(offers.ids)), self.limits
        )


@dataclass(frozen=True)
class CappedSolution(Solution):
    """Chooses with the very arithmetic that the caps were counted with."""

    problem: _Problem
    rough_prices: np.ndarray

    def base_levels(self, offers: Offers) -> np.ndarray:
        return self.problem.program(offers).best_levels(self.rough_prices)


def meet_caps(
    population: Population,
    budget: float,
    caps: np.ndarray,
    tie_order: TieOrder,
    lowest_price: float,
) -> Solution:
    """`caps` has a count for each coupon, and must leave room for everyone. It and `budget` may be ∞."""
    problem = _Problem(lowest_price, np.concatenate([[budget], caps]))
    shares = (*_CLOSE_SHARES, 1.0) if population.size > SAMPLE_ROWS else (1.0,)
    cheapest = None
    for share in shares:
        if solution := _attempt(population, problem, share, tie_order):
            return solution
        if cheapest is None and budget < inf:
            cheapest = _cheapest(population, problem, shares, tie_order)
            minimum = fsum(population.map(partial(_spend, solution=cheapest)))
            if minimum > budget * (1 + ROUNDING):
                raise InfeasibleBudget(budget, minimum)
    if cheapest is None:
        raise RuntimeError("The caps leave room for everyone, but no allocation was found.")
    # The budget is the minimum, to within the solver's tolerance.
    return replace(cheapest, shadow_price=HIGHEST_PRICE, cap_prices=None)


def _cheapest(
    population: Population, problem: _Problem, shares: tuple[float, ...], tie_order: TieOrder
) -> Solution:
    limits = np.concatenate([[inf], problem.limits[1:]])
    thrift = _Problem(1.0, limits, counts_cost_alone=True)
    return next(filter(None, (_attempt(population, thrift, share, tie_order) for share in shares)))


def _attempt(population: Population, problem: _Problem, share: float, tie_order: TieOrder) -> Solution | None:
    rough, threshold = np.zeros(len(problem.limits)), inf
    if share < 1:
        sample = problem.program(population.sample(SAMPLE_ROWS))
        rough, _ = find_prices(replace(sample, limits=sample.limits * len(sample.sizes) / population.size))
        threshold = np.quantile(sample.firmness(rough, problem.base_price), share, method="lower")

    sort = partial(_sort_out, problem=problem, prices=rough, threshold=threshold)
    used, block_ids, parts = zip(*population.map(sort), strict=True)
    ids = np.concatenate(block_ids)
    if not len(ids):
        return None
    program, groups = _grouped(parts, problem.limits - np.sum(used, axis=0))
    if (solved := solve(program, problem.base_price)) is None:
        return None
    prices, counts = solved
    if share < 1:
        check = partial(_loss, problem=problem, rough=rough, threshold=threshold, prices=prices)
        loss, value = np.sum(list(population.map(check)), axis=0)
        if loss > _TOLERATED_LOSS * value:
            return None

    # Within a group, the first in line get the largest discount.
    line = np.lexsort((tie_order(ids), groups))
    descending = np.arange(len(counts), dtype=np.uint8)[::-1]
    levels = np.repeat(np.tile(descending, counts.shape[1]), counts[::-1].T.ravel())
    shadow_price = float(problem.base_price + prices[0])
    return CappedSolution(
        shadow_price, prices[1:], problem.base_price + rough[0], ids[line], levels, problem, rough
    )


def _sort_out(
    offers: Offers, problem: _Problem, prices: np.ndarray, threshold: float
) -> tuple[np.ndarray, np.ndarray, Program]:
    """What the settled customers use of each limit, and the close calls."""
    program = problem.program(offers)
    is_close = program.firmness(prices, problem.base_price) <= threshold
    used = replace(program, sizes=1.0 * ~is_close).usage(program.best_levels(prices))
    return used, offers.ids[is_close], program.part(is_close)


def _grouped(parts: tuple[Program, ...], limits: np.ndarray) -> tuple[Program, np.ndarray]:
    """Customers with the same values and costs as one group each, and every customer's group."""
    values, costs = np.hstack([part.values for part in parts]), np.hstack([part.costs for part in parts])
    marks = np.zeros(values.shape[1], np.uint64)
    for row in (*values, *costs):
        marks = scramble(marks ^ row.view(np.uint64), "group")
    _, first, groups, sizes = np.unique(marks, return_index=True, return_inverse=True, return_counts=True)
    return Program(values.take(first, axis=1), costs.take(first, axis=1), 1.0 * sizes, limits), groups


def _loss(
    offers: Offers, problem: _Problem, rough: np.ndarray, threshold: float, prices: np.ndarray
) -> tuple[float, float]:
    """What the settled customers would gain by choosing again at the final prices, and the value at stake."""
    program = problem.program(offers)
    levels, scores = program.best_levels(rough), program.scores(prices)
    regrets = scores.max(axis=0) - at_levels(scores, levels)
    doubted = regrets > 0
    is_settled = program.part(doubted).firmness(rough, problem.base_price) > threshold
    return regrets[doubted][is_settled].sum(), np.abs(at_levels(program.values, levels)).sum()


def _spend(offers: Offers, solution: Solution) -> float:
    return float(offers.spends(solution.levels(offers)).sum())
