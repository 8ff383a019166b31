"""The R-learner: only an offer's residual, the part that nothing predicts, is evidence on its effect.

    logit P(purchase) = offset(x) + residual' · curve(x),      residual = offer − E[offer | x, day]

The expectation is weighted by p(1 − p). Under that weight, errors in the offset cancel to first order.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.special import expit

from promocycle.response.fit.boosting import Booster
from promocycle.response.fit.doses import Doses
from promocycle.response.fit.held_out import likelihoods
from promocycle.response.fit.sample import FOLDS, Z_CLEAR, Sample
from promocycle.response.fit.within_days import group_means
from promocycle.response.model.features import Array


@dataclass(frozen=True)
class RLearner:
    """`offset` holds each row's log odds so far, `residuals` is rows × knots, and `weight` is each row's."""

    sample: Sample
    doses: Doses
    offset: Array
    residuals: Array
    weight: Array

    @classmethod
    def of(cls, sample: Sample, doses: Doses, booster: Booster, offset: Array) -> Self:
        variance = expit(offset) * expit(-offset)
        sent, is_mailed = doses.weights(sample), ~sample.is_unmailed
        # Those who drew a coupon were picked by chance, so the rest of that day's plan are their controls.
        is_pooled = sample.is_beside_draws & np.isin(sample.day, sample.day[~sample.is_randomized])
        groups = [is_mailed & ~is_pooled & (sample.is_randomized == one) for one in (True, False)]
        expected = np.zeros_like(sent)
        for at, group in enumerate(sorted([*groups, is_pooled], key=np.sum, reverse=True)):
            if group.any():
                asked = group | (sample.is_unmailed & (at == 0))
                expected[asked] = _expected_offers(doses, booster, variance, sent, group, asked)[asked]
        weight = _row_weights(sample, offset, (sent - expected) @ doses.line * is_mailed)
        if sample.is_unmailed.any():
            days = np.isin(sample.day, sample.day[sample.is_unmailed])
            left_out = _cross_fitted(booster, 1.0 * sample.is_unmailed, variance, days, days) * days
            expected += left_out.clip(0, 1)[:, None] * (np.eye(len(doses.knots))[0] - expected)
        residuals = sent - expected
        return cls(sample, doses, offset, residuals - sample.day_means(residuals, variance), weight)

    def plus(self, log_odds: Array) -> Self:
        return replace(self, offset=self.offset + log_odds)

    def likelihoods(self, design: Array, fitted: Array | float = 0.0) -> list[tuple[Array, Array]]:
        """Of all customers, then of all but each fold: quadratics around the log odds offset + `fitted`."""
        probability = expit(self.offset + fitted)
        variance = probability * (1 - probability)
        residual = self.sample.purchased - probability + variance * fitted
        return likelihoods(design, self.weight * variance, self.weight * residual, self.sample.fold)


def discount_r2(sample: Sample) -> float | None:
    """The share of the discount's variance that the features explain, on held-out customers."""
    held_out = sample.fold == 0
    if held_out.all() or len(np.unique(sample.discount[held_out])) < 2:
        return None
    booster = Booster(sample, np.ones(len(sample)))
    expected = booster.expected(sample.discount, sample.weight, ~held_out, held_out, held_out)
    discount, weight = sample.discount[held_out], sample.weight[held_out]
    variance = weight @ (discount - np.average(discount, weights=weight)) ** 2
    return max(0.0, float(1 - weight @ (discount - expected) ** 2 / variance))


def _row_weights(sample: Sample, offset: Array, residual: Array) -> Array:
    """Chosen coupons may be confounded. They count less, the less they add to random ones or agree."""
    probability = expit(offset)
    information = probability * (1 - probability) * residual**2
    score = (sample.purchased - probability) * residual
    # The unmailed are all the evidence there is on "no coupon".
    is_random = sample.is_randomized | sample.is_beside_draws
    is_chosen = ~(is_random | sample.is_unmailed)
    known, added = information[is_random].sum(), information[is_chosen].sum()
    if not (known and added):
        return np.ones(len(sample))
    gap = score[is_random].sum() / known - score[is_chosen].sum() / added
    is_biased = gap**2 > Z_CLEAR**2 * (1 / known + 1 / added)
    return np.where(is_chosen, min(added / known, 1 / (1 + added * gap**2) if is_biased else 1), 1.0)


def _expected_offers(
    doses: Doses, booster: Booster, weight: Array, sent: Array, group: Array, asked: Array
) -> Array:
    """The day's mix, and what features predict beyond it. A sale week for the whole list is no experiment."""
    sample = booster.sample
    expected, is_planned = sample.day_means(sent, weight * group), sample.stratum >= 0
    if is_planned.any():
        expected[is_planned] = group_means(sample.cell, sent, weight * group)[is_planned]
    differs = np.isin(sample.day, sample.day[group & (np.abs(sent - expected).max(axis=1) > 1e-4)])
    # Within a stratum of our own plan, chance alone decided.
    differs &= ~is_planned
    if (group := group & differs).any():
        asked = asked & differs
        expected[asked] += _propensities(doses, booster, weight, sent - expected, group, asked)
    return expected


def _propensities(
    doses: Doses, booster: Booster, weight: Array, sent: Array, group: Array, asked: Array
) -> Array:
    """Trees predict a few shapes of the offer, and each knot's chance is read off those."""
    shapes = [*doses.plain_shapes.T, *[doses.power(2)] * (len(doses.knots) > 2 + doses.has_step)]
    shapes += list(np.eye(len(doses.knots))[doses.is_own])
    predicted = [_cross_fitted(booster, sent @ shape, weight, group, asked) for shape in shapes]
    basis = np.column_stack(shapes)
    mean = np.average(sent[group], axis=0, weights=weight[group])
    centred = sent[group] - mean
    covariance = (centred * weight[group, None]).T @ centred
    reading = np.linalg.pinv(basis.T @ covariance @ basis, 1e-6, hermitian=True) @ basis.T @ covariance
    return mean + (np.column_stack(predicted)[asked] - mean @ basis) @ reading


def _cross_fitted(booster: Booster, target: Array, weight: Array, group: Array, asked: Array) -> Array:
    expected = np.full(len(target), np.average(target[group], weights=weight[group]))
    for fold in range(FOLDS if np.ptp(target[group]) else 0):
        in_fold = booster.sample.fold == fold
        if (group & ~in_fold).any() and (rows := asked & in_fold).any():
            expected[rows] = booster.expected(target, weight, group & ~in_fold, group & in_fold, rows)
    return expected
