"""Only coupons that differed between customers on one day show what a coupon causes.

A sale week for the whole list differs from other weeks in season, stock and advertising too.
"""

import numpy as np

from promocycle.response.model.features import Array


def group_means(group: Array, columns: Array, weight: Array) -> Array:
    """Rows × columns: the mean of each row's group, or 0 for one without weight. Groups count from 0."""
    sums = np.column_stack([np.bincount(group, weight * one) for one in columns.T])
    return (sums / np.bincount(group, weight).clip(1e-30)[:, None]).astype(columns.dtype)[group]


def less_daily_mean(values: Array, day: Array, weight: Array | None = None) -> Array:
    """`day` numbers the days from 0."""
    weight = np.ones(len(day)) if weight is None else weight
    return values - (np.bincount(day, weight * values) / np.maximum(np.bincount(day, weight), 1e-300))[day]


def has_contrast(sent: Array, residual: Array, day: Array, weight: Array | None = None) -> Array:
    """The rows of the days on which `residual` varies because what was `sent` does.

    Where all or nearly all got one coupon, a residual is only the error of a prediction from the features.
    """
    weight = np.ones(len(day)) if weight is None else weight
    real, apparent = (
        np.bincount(day, weight * less_daily_mean(values, day, weight) ** 2) for values in (sent, residual)
    )
    return (real > np.maximum(apparent / 2, 1e-12 * np.bincount(day, weight)))[day]
