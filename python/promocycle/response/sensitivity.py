"""β: a logistic regression on the unpredicted part of the discount times the terms."""

from dataclasses import dataclass, replace

import numpy as np

from promocycle.response.logistic import derivatives, fit_logistic, linear
from promocycle.response.sample import FOLDS, Array, Sample
from promocycle.response.shrinkage import profile_out, shrink, with_constant
from promocycle.response.sparse_prior import evidence_for_one, sparse_mean

# With fewer purchases, all customers share one slope.
_MIN_PURCHASES_FOR_DIFFERENCES = 100
# The ridge's evidence is that of its best penalty, so chance alone gives it a little.
_MIN_RIDGE_EVIDENCE = 2.0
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


@dataclass(frozen=True)
class _Prior:
    """β differs along the `lasting` directions, if there are any, and perhaps with single terms besides."""

    lasting: Array
    has_others: bool = False

    @classmethod
    def supported_by(cls, information: Array, score: Array, lasting: Array) -> "_Prior":
        information, score = profile_out(information, score, free_columns=1)
        along = shrink(lasting.T @ information @ lasting, lasting.T @ score, free_columns=0)
        prior = cls(lasting if along.evidence > _MIN_RIDGE_EVIDENCE else lasting[:, :0])
        _, *unexplained = prior._explain(information, score)
        return replace(prior, has_others=_shows_differences(*unexplained))

    def coefficients(self, information: Array, score: Array) -> Array:
        """The posterior mean."""
        rest, rest_score = profile_out(information, score, free_columns=1)
        covariance, *unexplained = self._explain(rest, rest_score)
        others = sparse_mean(*unexplained) if self.has_others else np.zeros(len(rest_score))
        return with_constant(information, score, others + covariance @ (rest_score - rest @ others))

    def _explain(self, information: Array, score: Array) -> tuple[Array, Array, Array]:
        """The posterior covariance of the lasting part, and the information and score that it leaves."""
        along = self.lasting.T @ information @ self.lasting
        penalty = shrink(along, self.lasting.T @ score, free_columns=0).penalty
        covariance = self.lasting @ np.linalg.solve(along + np.diag(penalty), self.lasting.T)
        taken = information @ covariance
        return covariance, information - taken @ information, score - taken @ score


def fit_sensitivity(experiment: Experiment, terms: Array, lasting: Array) -> tuple[Array, list[Array]]:
    """The coefficients of β from all customers, and from all but each fold."""
    sample, scale = experiment.sample, experiment.sample.discount.std()
    design = terms * (experiment.surprise / scale).astype(np.float32)[:, None]
    start = np.array([experiment.slope * scale])
    point = np.zeros(design.shape[1])
    point[:1] = fit_logistic(design[:, :1], sample.purchased, experiment.offset, 1.0, start).coefficients
    whole = _by_fold(experiment, design, point).sum(axis=0)
    prior = _Prior(lasting[:, :0])
    if sample.purchases >= _MIN_PURCHASES_FOR_DIFFERENCES:
        prior = _Prior.supported_by(*_split(whole), lasting)
    if prior.has_others or prior.lasting.size:
        point = shrink(*_split(whole), free_columns=1).coefficients
    folds = _by_fold(experiment, design, point)
    whole = folds.sum(axis=0)
    beta, *fold_betas = (prior.coefficients(*_split(whole - left_out)) / scale for left_out in (0, *folds))
    return beta, fold_betas


def _by_fold(experiment: Experiment, design: Array, point: Array) -> Array:
    """Each fold's log likelihood as a quadratic around `point`: its information, then its score."""
    sample, log_odds = experiment.sample, experiment.offset + linear(design, point)

    def quadratic(rows: Array) -> Array:
        information, score = derivatives(design[rows], sample.purchased[rows], log_odds[rows])
        return np.vstack([information, score + information @ point])

    randomized, logged = (
        np.array([quadratic(group & (sample.fold == fold)) for fold in range(FOLDS)])
        for group in (sample.is_randomized, ~sample.is_randomized)
    )
    # Other coupons may hide targeting. The less they add to the randomised ones, the less they count.
    known, added = randomized[:, 0, 0].sum(), logged[:, 0, 0].sum()
    quadratics = randomized + logged * (added / known if added < known else 1)
    quadratics[:, 0, 0] += _PILOT_PRECISION
    quadratics[:, -1, 0] += _PILOT_PRECISION * experiment.slope * sample.discount.std()
    return quadratics


def _split(quadratic: Array) -> tuple[Array, Array]:
    return quadratic[:-1], quadratic[-1]


def _shows_differences(information: Array, score: Array) -> bool:
    """Whether many small differences, or one large one, explain the data better than none."""
    return len(score) > 0 and (
        shrink(information, score, free_columns=0).evidence > _MIN_RIDGE_EVIDENCE
        or evidence_for_one(information, score) > 0
    )
