"""Linear programs for a budget together with caps on coupons, on customers held in memory."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse
from scipy.optimize import LinearConstraint, linprog, milp

from promocycle.allocation.search.offers import at_levels, first_best

# The solver is given this many groups directly. Of more, prices first settle all but the closest calls.
_DIRECT_GROUPS = 1500
_MOST_ROUNDS = 3000
# Covers the solver's feasibility tolerance, in typical customers' costs.
_BUDGET_RESERVE = 2e-6


@dataclass(frozen=True)
class Program:
    """Maximise value over groups of like customers. Tables are coupons × groups; a value of −∞ bars.

    `limits` and prices have the budget first, then one entry per coupon. ∞ is no limit.
    """

    values: np.ndarray
    costs: np.ndarray
    sizes: np.ndarray
    limits: np.ndarray

    def scores(self, prices: np.ndarray) -> np.ndarray:
        return self.values - prices[0] * self.costs - prices[1:, None]

    def best_levels(self, prices: np.ndarray) -> np.ndarray:
        return first_best(
            lambda j: self.values[j] - prices[0] * self.costs[j] - prices[1 + j], len(self.values)
        )

    def usage(self, levels: np.ndarray) -> np.ndarray:
        counts = np.bincount(levels, self.sizes, len(self.values))
        return np.concatenate([[at_levels(self.costs, levels) @ self.sizes], counts])

    def part(self, is_kept: np.ndarray) -> "Program":
        values, costs = self.values.compress(is_kept, axis=1), self.costs.compress(is_kept, axis=1)
        return Program(values, costs, self.sizes[is_kept], self.limits)

    def firmness(self, prices: np.ndarray, base_price: float) -> np.ndarray:
        """By what share the prices would have to move before a group changes its coupon."""
        scores, levels = self.scores(prices), self.best_levels(prices)
        reach = (base_price + prices[0]) * np.abs(self.costs - at_levels(self.costs, levels))
        reach += prices[1:, None] + prices[1:][levels] + 1e-30
        shares = (at_levels(scores, levels) - scores) / reach
        shares[levels, np.arange(len(levels))] = np.inf
        return shares.min(axis=0)


def solve(program: Program, base_price: float) -> tuple[np.ndarray, np.ndarray] | None:
    """Prices, and how many of each group get each coupon; None if the limits cannot be kept."""
    counts = np.zeros(program.values.shape, np.int64)
    is_open = np.ones(len(program.sizes), bool)
    if len(program.sizes) > _DIRECT_GROUPS:
        prices, mixed = find_prices(program)
        if not mixed:
            return None
        levels = program.best_levels(prices)
        is_open = np.any([other != levels for other in mixed], axis=0)
        is_open[np.argpartition(program.firmness(prices, base_price), _DIRECT_GROUPS)[:_DIRECT_GROUPS]] = True
        counts[levels[~is_open], np.flatnonzero(~is_open)] = program.sizes[~is_open]

    if (relaxed := _assign(_rest(program, counts), is_whole=False)) is None:
        return None
    prices, shares = relaxed
    counts[:, is_open] = np.floor(shares + 1e-7)
    # A vertex splits few groups. Caps alone have whole vertices, so the cheapest way to place the rest fits.
    is_open = counts.sum(axis=0) < program.sizes
    if is_open.any():
        if (whole := _assign(_rest(program, counts), is_whole=True)) is None:
            return None
        counts[:, is_open] += np.rint(whole[1]).astype(np.int64)
    return prices, counts


def find_prices(program: Program) -> tuple[np.ndarray, list[np.ndarray]]:
    """The best prices, by column generation, and choices that can be mixed to keep the limits, if any."""
    rows = np.flatnonzero(np.isfinite(program.limits))
    value_unit, units = _units(program)
    price_units = (value_unit / units)[rows]
    trial, best_prices = np.zeros(len(units)), np.zeros(len(units))
    tried: list[np.ndarray] = []
    values: list[float] = []
    overruns: list[np.ndarray] = []
    upper, penalty, tolerance = np.inf, 10.0, 1e-8 * program.sizes.sum()
    for _ in range(_MOST_ROUNDS):
        levels = program.best_levels(trial)
        tried.append(trial)
        values.append(at_levels(program.values, levels) @ program.sizes / value_unit)
        overruns.append(((program.usage(levels) - program.limits) / units)[rows])
        if (bound := float(values[-1] - overruns[-1] @ (trial[rows] / price_units))) < upper:
            upper, best_prices = bound, trial
        # Mixes the choices tried so far; passing a limit is allowed at a penalty, which rises as needed.
        master = linprog(
            np.concatenate([values[0] - np.array(values), np.full(len(rows), penalty)]),
            A_ub=np.hstack([np.array(overruns).T, -np.eye(len(rows))]),
            b_ub=np.zeros(len(rows)),
            A_eq=[[1.0] * len(values) + [0.0] * len(rows)],
            b_eq=[1.0],
        )
        if not master.success or penalty > 1e8:
            return best_prices, []
        if upper - (values[0] - master.fun) <= tolerance:
            if master.x[len(values) :].max() <= 1e-6:
                break
            penalty *= 30
        # Going half way from the best prices so far damps the zigzag.
        trial = best_prices / 2
        trial[rows] -= master.ineqlin.marginals * price_units / 2
    shares = master.x[: len(tried)]
    return best_prices, [program.best_levels(tried[column]) for column in np.flatnonzero(shares > 0)]


def _rest(program: Program, counts: np.ndarray) -> Program:
    """What is left to place, and the limits left for it."""
    used = np.concatenate([[(program.costs * counts).sum()], counts.sum(axis=1)])
    sizes = program.sizes - counts.sum(axis=0)
    return replace(program, sizes=sizes, limits=program.limits - used).part(sizes > 0)


def _units(program: Program) -> tuple[float, np.ndarray]:
    """A typical value, and a typical use of each limit, as the solver's tolerances are absolute."""
    lowest = np.where(np.isfinite(program.values), program.values, np.inf).min(axis=0)
    value = np.average(program.values.max(axis=0) - lowest, weights=program.sizes)
    cost = np.average(program.costs.max(axis=0), weights=program.sizes)
    return value or 1.0, np.concatenate([[cost or 1.0], np.ones(len(program.values))])


def _assign(program: Program, is_whole: bool) -> tuple[np.ndarray, np.ndarray] | None:
    value_unit, units = _units(program)
    levels, groups = np.nonzero(np.isfinite(program.values))
    losses = (program.values.max(axis=0)[groups] - program.values[levels, groups]) / value_unit
    membership = sparse.csr_array((np.ones(len(groups)), (groups, np.arange(len(groups)))))
    rows = np.flatnonzero(np.isfinite(program.limits))
    usage = np.vstack(
        [program.costs[levels, groups] / units[0], levels == np.arange(len(units) - 1)[:, None]]
    )
    limits = program.limits / units
    limits[0] -= _BUDGET_RESERVE

    prices = np.zeros(len(units))
    if is_whole:
        everyone = LinearConstraint(membership, program.sizes, program.sizes)
        result = milp(
            losses, integrality=1, constraints=[everyone, LinearConstraint(usage[rows], ub=limits[rows])]
        )
    else:
        result = linprog(losses, usage[rows], limits[rows], membership, program.sizes, method="highs-ds")
    if not result.success:
        return None
    if not is_whole:
        prices[rows] = np.maximum(-result.ineqlin.marginals, 0) * value_unit / units[rows]
    counts = np.zeros(program.values.shape)
    counts[levels, groups] = result.x
    return prices, counts
