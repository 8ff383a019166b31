"""As λ rises, customers step down to cheaper coupons. Meeting a budget is choosing which steps to take."""

from dataclasses import dataclass, fields

import numpy as np

from promocycle.allocation.search.offers import Offers, TieOrder, at_levels, first_best

# Steps whose prices are this close, relatively, are tied but for rounding.
TIE_WIDTH = 1e-11
_PROBES = 4096


@dataclass
class Steps:
    """At `prices`, the customers `ids` move to `levels`. One customer's steps stand in their order."""

    ids: np.ndarray
    levels: np.ndarray
    prices: np.ndarray
    savings: np.ndarray

    @staticmethod
    def join(parts: list["Steps"]) -> "Steps":
        """Empties the parts a column at a time, so that nothing large is held twice."""
        if len(parts) == 1:
            return parts[0]
        columns = []
        for column in fields(Steps):
            columns.append(np.concatenate([getattr(part, column.name) for part in parts]))
            for part in parts:
                setattr(part, column.name, None)
        return Steps(*columns)


def walk(offers: Offers, levels: np.ndarray, goals: np.ndarray, low: float, high: float) -> Steps:
    """The steps from `levels`, which are best at the price `low`, up to `high`. Nobody passes `goals`."""
    parts, prices = [], np.full(len(levels), low)
    while True:
        levels, next_prices, savings = _next_step(offers, levels)
        prices = np.maximum(prices, next_prices)
        is_due = prices <= high
        columns = (offers.ids, levels, prices, savings)
        parts.append(Steps(*(columns if is_due.all() else (column[is_due] for column in columns))))
        rows = np.flatnonzero(is_due & (levels != goals))
        if not len(rows):
            return Steps.join(parts)
        offers, levels, goals, prices = offers.take(rows), levels[rows], goals[rows], prices[rows]


def _next_step(offers: Offers, levels: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    gains, savings = offers.values(), at_levels(offers.costs, levels) - offers.costs
    with np.errstate(all="ignore"):
        gains -= at_levels(gains, levels)
        crossings = np.divide(gains, savings, out=gains)
    np.putmask(crossings, savings <= 0, -np.inf)
    nearest = first_best(crossings.__getitem__, len(crossings))
    return nearest, -at_levels(crossings, nearest), at_levels(savings, nearest)


def cheapest_steps(steps: Steps, needed: float, tie_order: TieOrder) -> tuple[float, np.ndarray, np.ndarray]:
    """The least price at which steps save what is needed, and the ids and levels of those to take."""
    price = _cutoff(steps.prices, steps.savings, needed)
    is_taken = steps.prices < price * (1 - TIE_WIDTH)
    is_tied = ~is_taken & (steps.prices <= price * (1 + TIE_WIDTH))
    needed -= _total(steps.savings, is_taken)

    savings = steps.savings[is_tied]
    # The complement reverses the order of any integers: the last in line step down first.
    turns = ~tie_order(steps.ids[is_tied])
    last_turn = _cutoff(turns, savings, needed)
    has_turn = turns < last_turn
    needed -= _total(savings, has_turn)

    sharing = np.flatnonzero(turns == last_turn)
    sharing = sharing[np.argsort(~steps.ids[is_tied][sharing], kind="stable")]
    has_turn[sharing[: np.searchsorted(np.cumsum(savings[sharing]), needed) + 1]] = True
    is_taken[is_tied] = has_turn
    return float(price) * (1 + 4 * TIE_WIDTH), steps.ids.compress(is_taken), steps.levels.compress(is_taken)


def _cutoff(values: np.ndarray, weights: np.ndarray, needed: float) -> np.number:
    """The least value such that the weights up to it reach what is needed, without sorting them all."""
    while True:
        stride = len(values) // _PROBES + 1
        order = np.argsort(values[::stride])
        probes, reached = values[::stride][order], np.cumsum(weights[::stride][order]) * stride
        guess = min(int(np.searchsorted(reached, needed)), len(probes) - 1)
        if stride == 1:
            return probes[guess]
        # Most likely the answer is between two probes either side of the guess.
        passed, passed_weight = np.zeros(len(values), bool), 0.0
        for pivot in probes.take([guess - _PROBES // 16, guess + _PROBES // 16], mode="clip"):
            below, through = values < pivot, values <= pivot
            if (weight := _total(weights, through)) < needed:
                passed, passed_weight = through, weight
            elif _total(weights, below) < needed:
                return pivot
            else:
                kept = below & ~passed
                break
        else:
            kept = ~passed
        if not kept.any():
            return pivot
        values, weights, needed = values.compress(kept), weights.compress(kept), needed - passed_weight


def _total(weights: np.ndarray, mask: np.ndarray) -> float:
    # In pieces, which keeps both the temporary array and the rounding error small.
    piece = 1 << 16
    return sum(
        float((weights[at : at + piece] * mask[at : at + piece]).sum()) for at in range(0, len(mask), piece)
    )
