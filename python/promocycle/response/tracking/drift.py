"""Follows a level through noisy comparisons of what happened with what the model expected.

    log(observed / expected) = level + shock + chance

The level is a random walk with a trend, and a shock lasts one day. Now and then a comparison is faulty, and
more rarely the level jumps: so one odd comparison is put down to bad data, and two that agree are believed.
The filter is exact on a grid of levels, and averages over how large steps, trend and shocks may be.
"""

from dataclasses import dataclass
from functools import cache
from itertools import product
from math import inf

import numpy as np
from scipy.special import ndtr

from promocycle.response.model.features import Array

_LEVELS = np.linspace(-1.6, 1.6, 512, endpoint=False)
# A day's step and shock as standard deviations, and its trend. Each is half as likely as the one before.
_STEPS, _TRENDS, _SHOCKS = (0.0, 0.004, 0.012, 0.04), (0.0, 0.004, 0.01), (0.0, 0.03, 0.08, 0.2)
_FAULT_CHANCE, _JUMP_CHANCE = 0.02, 0.002
_START_ERROR = 0.2
# A plan picks the customers whom the model finds cheap, so its first day is a step of about this size.
_PLAN_STEP = 0.03


@dataclass(frozen=True)
class Level:
    """The log of today's truth over the model's forecast, and one standard deviation of that."""

    shift: float = 0.0
    error: float = 0.0


def follow(day: Array, log_ratio: Array, variance: Array, today: int, first_planned: float = inf) -> Level:
    """`day` holds ascending day numbers, and `variance` that of each log ratio by chance alone."""
    step, trend, shock, sign = np.array(list(product(_STEPS, _TRENDS, _SHOCKS, (-1, 1)))).T[:, :, None]
    ranks = sum(
        np.searchsorted(grid, size) for grid, size in ((_STEPS, step), (_TRENDS, trend), (_SHOCKS, shock))
    )
    belief = 0.5 ** (ranks + 2 * (trend > 0)) * np.exp(-((_LEVELS / _START_ERROR) ** 2) / 2)
    frequency = 2 * np.pi * np.fft.rfftfreq(len(_LEVELS), _LEVELS[1] - _LEVELS[0])

    @cache
    def change(days: int, starts_plan: bool) -> Array:
        spread = days * step**2 + starts_plan * _PLAN_STEP**2
        # A trend is carried across a gap no further than a week.
        return np.exp(-spread * frequency**2 / 2 - 1j * min(days, 7) * sign * trend * frequency)

    def moved(start: int, end: int) -> Array:
        return np.fft.irfft(np.fft.rfft(belief) * change(end - start, start < first_planned <= end)).clip(0)

    seen = log_ratio.clip(0.9 * _LEVELS[0], 0.9 * _LEVELS[-1])
    for start, end, value, chance in zip(np.r_[day[:1], day], day, seen, variance, strict=False):
        belief = moved(start, end)
        belief += _JUMP_CHANCE * belief.mean(axis=1, keepdims=True)
        spread = chance + shock**2
        density = np.exp(-((value - _LEVELS + shock**2 / 2) ** 2) / (2 * spread)) / np.sqrt(
            2 * np.pi * spread
        )
        belief *= density + _FAULT_CHANCE / np.ptp(_LEVELS)
        belief /= belief.sum()
    belief = moved(day[-1] if len(day) else today, today)
    # Quantiles, which the small chance of a jump does not pull about.
    cumulative = (np.cumsum(total := belief.sum(axis=0)) - total / 2) / total.sum()
    low, median, high = np.interp(ndtr([-1, 0, 1]), cumulative, _LEVELS)
    error = np.sqrt((high - low) ** 2 / 4 + (belief * shock**2).sum() / belief.sum())
    # Rounded, so that the order in which the engine summed the days cannot change a score.
    return Level(round(float(median), 5), round(float(error), 5))
