"""β: a logistic regression on the unpredicted part of the discount times the terms."""

from dataclasses import dataclass

import numpy as np

from promocycle.response.logistic import derivatives, fit_logistic, linear
from promocycle.response.sample import FOLDS, Array, Sample
from promocycle.response.shrinkage import profile_out, shrink, with_constant
from promocycle.response.sparse_prior import evidence_for_one, sparse_mean

# With fewer purchases, all customers share one slope.
_MIN_PURCHASES_FOR_DIFFERENCES = 100
# The ridge's evidence is that of its best penalty, so chance alone gives it a little.
_MIN_RIDGE_EVIDENCE = 1.0
# The pilot's slope counts as about two purchases a fold. That decides only where the features
# predict the discount so well that next to no surprise is left.
_PILOT_PRECISION = 2.0


@dataclass(frozen=True)
class Experiment:
    """Logs recast as an experiment: log odds = offset + surprise · β(x), with β near `slope`."""

    sample: Sample
    offset: Array
    surprise: Array
    slope: float


def fit_sensitivity(experiment: Experiment, terms: Array) -> tuple[Array, list[Array]]:
    """The coefficients of β from all customers, and from all but each fold."""
    sample, scale = experiment.sample, experiment.sample.discount.std()
    design = terms * (experiment.surprise / scale).astype(np.float32)[:, None]
    start = np.array([experiment.slope * scale])
    point = np.zeros(design.shape[1])
    point[:1] = fit_logistic(design[:, :1], sample.purchased, experiment.offset, 1.0, start).coefficients
    whole = _by_fold(experiment, design, point).sum(axis=0)
    estimate = _common_slope
    if sample.purchases >= _MIN_PURCHASES_FOR_DIFFERENCES and _shows_differences(*_split(whole)):
        estimate, point = _differing_slopes, shrink(*_split(whole), free_columns=1).coefficients
    folds = _by_fold(experiment, design, point)
    whole = folds.sum(axis=0)
    return estimate(*_split(whole)) / scale, [estimate(*_split(whole - fold)) / scale for fold in folds]


def _by_fold(experiment: Experiment, design: Array, point: Array) -> Array:
    """Each fold's log likelihood as a quadratic around `point`: its information, then its score."""
    sample, log_odds = experiment.sample, experiment.offset + linear(design, point)
    quadratics = []
    for fold in range(FOLDS):
        rows = sample.fold == fold
        information, score = derivatives(design[rows], sample.purchased[rows], log_odds[rows])
        score += information @ point
        information[0, 0] += _PILOT_PRECISION
        score[0] += _PILOT_PRECISION * experiment.slope * sample.discount.std()
        quadratics.append(np.vstack([information, score]))
    return np.array(quadratics)


def _split(quadratic: Array) -> tuple[Array, Array]:
    return quadratic[:-1], quadratic[-1]


def _shows_differences(information: Array, score: Array) -> bool:
    """Whether many small differences, or one large one, explain the data better than none."""
    return len(score) > 1 and (
        shrink(information, score, free_columns=1).evidence > _MIN_RIDGE_EVIDENCE
        or evidence_for_one(*profile_out(information, score, free_columns=1)) > 0
    )


def _differing_slopes(information: Array, score: Array) -> Array:
    return with_constant(information, score, sparse_mean(*profile_out(information, score, free_columns=1)))


def _common_slope(information: Array, score: Array) -> Array:
    return with_constant(information, score, np.zeros(len(score) - 1))
