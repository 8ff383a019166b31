"""The search for the smallest shadow price that meets a budget.

A sample brackets the price. One pass over everyone then collects the steps inside the bracket, and only
those are searched. The sample decides how fast the answer comes, never what it is.
"""

from collections.abc import Callable, Iterator
from functools import partial
from math import fsum, sqrt

import numpy as np

from promocycle.allocation.offers import ROUNDING, Menu, Offers, Population, Solution, TieOrder
from promocycle.allocation.steps import Steps, cheapest_steps, walk
from promocycle.errors import InfeasibleBudget

# At this price only cost matters.
HIGHEST_PRICE = 1e30
SAMPLE_ROWS = 100_000
# Half-widths of the brackets tried, in standard errors of the sample's spend.
_BRACKET_WIDTHS = (3.5, 15.0, 60.0)
# Keeps a tied group inside a bracket that ends on it.
_PADDING = 1e-8

# Is shown each block with its base levels, which spares a caller in this process a second pass.
Observer = Callable[[Offers, np.ndarray], None]


def at_price(menu: Menu, shadow_price: float) -> Solution:
    return Solution(shadow_price, None, menu.weights(shadow_price), np.empty(0, int), np.empty(0, int))


def meet_budget(
    population: Population,
    menu: Menu,
    budget: float,
    tie_order: TieOrder,
    lowest_price: float = 1.0,
    observe: Observer | None = None,
) -> Solution:
    """The allocation at `lowest_price` if it fits the budget, otherwise at the least price that does."""
    for low, high in _brackets(population, menu, budget, lowest_price):
        surveys = list(population.map(partial(_survey, menu=menu, low=low, high=high, observe=observe)))
        spend = fsum(spend for spend, _ in surveys)
        excess = spend - budget * (1 + ROUNDING)
        if excess <= 0:
            if low == lowest_price:
                return at_price(menu, low)
            continue
        steps = Steps.join([steps for _, steps in surveys])
        # The second term is the rounding error of the difference, which shows when the budget is 0.
        if len(steps.ids) and steps.savings.sum() >= excess - spend * 1e-14:
            price, taken = cheapest_steps(steps, excess, tie_order)
            return Solution(price, None, menu.weights(low), steps.ids[taken], steps.levels[taken])
        if high == HIGHEST_PRICE:
            break
    raise InfeasibleBudget(budget, fsum(population.map(partial(_least_spend, menu=menu))))


def _brackets(
    population: Population, menu: Menu, budget: float, lowest_price: float
) -> Iterator[tuple[float, float]]:
    if population.size > SAMPLE_ROWS:
        sample = population.sample(SAMPLE_ROWS)
        spend, steps = _survey(sample, menu, lowest_price, HIGHEST_PRICE)
        order = np.argsort(steps.prices)
        prices = np.concatenate([[lowest_price], steps.prices[order], [HIGHEST_PRICE]])
        saved = np.concatenate([[0.0], np.cumsum(steps.savings[order])])
        needed = spend - budget * len(sample.ids) / population.size

        likely_price = prices[min(np.searchsorted(saved, needed), len(saved) - 1)]
        spends = sample.spends(menu, sample.best_levels(menu.weights(likely_price)))
        error = max(spends.std() * sqrt(len(spends)), spends.max())
        for width in _BRACKET_WIDTHS:
            first, last = np.searchsorted(saved, [needed - width * error, needed + width * error])
            low = prices[min(first, len(saved) - 1)] * (1 - _PADDING)
            yield max(low, lowest_price), min(prices[last] * (1 + _PADDING), HIGHEST_PRICE)
    yield lowest_price, HIGHEST_PRICE


def _survey(
    offers: Offers, menu: Menu, low: float, high: float, observe: Observer | None = None
) -> tuple[float, Steps]:
    levels = offers.best_levels(menu.weights(low))
    if observe:
        observe(offers, levels)
    goals = offers.best_levels(menu.weights(high))
    return float(offers.spends(menu, levels).sum()), walk(offers, menu, levels, goals, low, high)


def _least_spend(offers: Offers, menu: Menu) -> float:
    return float(offers.spends(menu, offers.best_levels(menu.weights(HIGHEST_PRICE))).sum())
