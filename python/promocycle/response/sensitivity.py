"""β: a logistic regression on the unpredicted part of the discount times the terms."""

from dataclasses import dataclass

import numpy as np

from promocycle.response.logistic import derivatives, fit_logistic, linear
from promocycle.response.sample import FOLDS, Array, Sample
from promocycle.response.shrinkage import shrink

# With fewer purchases, or less evidence of differences, all customers share one slope.
_MIN_PURCHASES_FOR_DIFFERENCES = 100
_MIN_LOG_EVIDENCE = 1.0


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
    common = fit_logistic(design[:, :1], sample.purchased, experiment.offset, 1.0, start).coefficients
    point = np.r_[common, np.zeros(design.shape[1] - 1)]
    for _ in range(2):
        log_odds = experiment.offset + linear(design, point)
        parts = [
            derivatives(design[rows], sample.purchased[rows], log_odds[rows])
            for rows in (sample.fold == fold for fold in range(FOLDS))
        ]
        informations = np.array([information for information, _ in parts])
        scores = np.array([score + information @ point for information, score in parts])
        point = _coefficients(informations.sum(0), scores.sum(0), sample.purchases)
    folds = [
        _coefficients(informations.sum(0) - information, scores.sum(0) - score, sample.purchases)
        for information, score in zip(informations, scores, strict=True)
    ]
    return point / scale, [fold / scale for fold in folds]


def _coefficients(information: Array, score: Array, purchases: int) -> Array:
    shrunk = shrink(information, score, free_columns=1)
    if purchases >= _MIN_PURCHASES_FOR_DIFFERENCES and shrunk.evidence >= _MIN_LOG_EVIDENCE:
        return shrunk.coefficients
    return np.r_[score[0] / (information[0, 0] + 1), np.zeros(len(score) - 1)]
