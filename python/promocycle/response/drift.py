"""Follows the purchase rate between retrains, and says how far off the spend forecast may be.

Each day's purchases, weighted by their discount, are compared with what the model expected. The log
of that ratio is a slowly moving level with a trend, plus a shock that lasts one day. Kalman filters
for a grid of assumptions about how large each part is run side by side, and are averaged by how well
each predicted the days so far.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy.special import softmax

from promocycle.response.sample import Array

# Standard deviations a day: of the level's step, of the trend, and of the shock.
_STEPS = (0.0, 0.002, 0.005, 0.012, 0.03, 0.08, 0.2)
_TRENDS = (0.0, 0.003, 0.01)
_SHOCKS = (0.0, 0.015, 0.03, 0.05, 0.08, 0.12, 0.2, 0.35)
_TREND_KEPT = 0.97
# Error that appears when a new model starts to choose the coupons, which its logs could not show.
_HANDOVER_ERROR = 0.015
_START_ERROR = 0.2
_LONGEST_GAP = 14
# One broken export must not halve the forecast, so a day counts as at most this surprising.
_LARGEST_SURPRISE = 3.5
_LARGEST_SHIFT = float(np.log(4))
_PURCHASES_NEVER_ALL_MISSING = 10


@dataclass(frozen=True)
class TrackedDays:
    """One entry a day, ascending; `day` is a day's number.

    `observed` is the sum of the discounts of the coupons that led to a purchase. `expected` is the
    model's forecast of it before any shift, and `variance` that of their difference by chance alone.
    """

    day: Array
    observed: Array
    expected: Array
    variance: Array


@dataclass(frozen=True)
class Forecast:
    """What to add to α, and one standard deviation of the true expected spend over its forecast."""

    alpha_shift: float
    relative_error: float


def follow_drift(days: TrackedDays, trained_through: int, today: int, training_purchases: int) -> Forecast:
    filters = _Filters()
    previous = int(days.day[0]) if len(days.day) else trained_through
    handover = _HANDOVER_ERROR**2 + 1 / training_purchases

    def move_to(day: int) -> int:
        filters.advance(min(day - previous, _LONGEST_GAP), handover * (previous <= trained_through < day))
        return day

    for day, observed, expected, variance in zip(
        days.day, days.observed, days.expected, days.variance, strict=True
    ):
        # In units that make the variance equal the mean, as for a count.
        unit = variance / expected if expected > 0 else 0
        if unit > 0 and (observed > 0 or expected / unit < _PURCHASES_NEVER_ALL_MISSING):
            previous = move_to(int(day))
            filters.observe(observed / unit, expected / unit)
    move_to(today)
    # Each weekday's level was fitted on a seventh of the purchases. Those same days hide its error.
    return filters.forecast(other_variance=7 / training_purchases)


class _Filters:
    def __init__(self) -> None:
        self.step, self.trend, self.shock = np.array(list(product(_STEPS, _TRENDS, _SHOCKS))).T ** 2
        self.state = np.zeros((len(self.step), 2))
        self.covariance = np.zeros((len(self.step), 2, 2))
        self.covariance[:, 0, 0], self.covariance[:, 1, 1] = _START_ERROR**2, self.trend
        # Before any data, calm is likelier than turmoil.
        self.log_weight = -np.log1p([self.step / 0.015**2, self.trend / 0.005**2, self.shock / 0.1**2]).sum(0)

    def advance(self, days: int, jump: float) -> None:
        transition = np.array([[1, 1], [0, _TREND_KEPT]])
        for _ in range(days):
            self.state = self.state @ transition.T
            self.covariance = transition @ self.covariance @ transition.T
            self.covariance[:, 0, 0] += self.step
            self.covariance[:, 1, 1] += self.trend * (1 - _TREND_KEPT**2)
        self.covariance[:, 0, 0] += jump

    def observe(self, count: float, expected: float) -> None:
        """A Poisson count with mean expected · exp(level + shock), by Laplace's approximation."""
        level, variance = self.state[:, 0], self.covariance[:, 0, 0] + self.shock
        mode = np.maximum(level, np.log((count + 0.5) / expected))
        for _ in range(8):
            mean = expected * np.exp(mode)
            mode = mode + (count - mean - (mode - level) / variance) / (mean + 1 / variance)
        mean = expected * np.exp(mode)
        self.log_weight += (
            count * mode - mean - ((mode - level) ** 2 / variance + np.log1p(mean * variance)) / 2
        )
        total = variance + 1 / mean
        limit = _LARGEST_SURPRISE * np.sqrt(total)
        surprise = np.clip((mode - level) * total / variance, -limit, limit)
        gain = self.covariance[:, :, 0] / total[:, None]
        self.state = self.state + gain * surprise[:, None]
        self.covariance = self.covariance - gain[:, :, None] * gain[:, None, :] * total[:, None, None]

    def forecast(self, other_variance: float) -> Forecast:
        weight = softmax(self.log_weight)
        levels = self.state[:, 0] + self.shock / 2
        level = weight @ levels
        variance = other_variance + weight @ (self.covariance[:, 0, 0] + self.shock + (levels - level) ** 2)
        shift = np.clip(level, -_LARGEST_SHIFT, _LARGEST_SHIFT)
        # Rounded, so that the order in which the engine summed the days cannot change a score.
        return Forecast(round(float(shift), 5), round(float(np.sqrt(variance + (level - shift) ** 2)), 5))
