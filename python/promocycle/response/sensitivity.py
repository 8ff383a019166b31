"""How much of one shape each customer's curve has: a logistic regression on its surprise times the terms."""

from collections.abc import Sequence

import numpy as np

from promocycle.response.experiment import Experiment, without_each_fold
from promocycle.response.sample import FOLDS, Array
from promocycle.response.shrinkage import explain_away, likeliest_covariance, profile_out, shrink
from promocycle.response.sparse_prior import evidence_for_one, sparse_mean

# With fewer purchases, all customers share one curve.
_MIN_PURCHASES_FOR_DIFFERENCES = 100
# A prior's evidence is that of its best variance, so chance alone gives it a little.
LEAST_EVIDENCE = 2.0


def fit_differences(
    experiment: Experiment,
    surprise: Array,
    terms: Array,
    leads: Sequence[Sequence[Array]],
    least_evidence: float = LEAST_EVIDENCE,
) -> list[Array]:
    """Coefficients on the terms, from all customers and from all but each fold; 0 for the average customer.

    `leads` has, for each of those fits, groups of directions in which customers are likely to differ.
    Single terms may matter besides.
    """
    point = np.zeros(terms.shape[1])
    if experiment.sample.purchases < _MIN_PURCHASES_FOR_DIFFERENCES or len(point) == 1:
        return [point] * (1 + FOLDS)
    design = terms * surprise.astype(np.float32)[:, None]
    fits = without_each_fold(experiment.by_fold(design, point))
    rest = profile_out(*fits[0], free_columns=1)
    prior = likeliest_covariance(*rest, leads[0], least_evidence)
    has_others = _shows_differences(*explain_away(*rest, prior)[1:], least_evidence)
    if not (has_others or prior.any()):
        return [point] * (1 + FOLDS)

    fits = without_each_fold(
        experiment.by_fold(design, shrink(*fits[0], 1, largest_variance=1.0).coefficients)
    )
    return [
        _posterior_mean(*fit, groups, has_others, least_evidence)
        for fit, groups in zip(fits, leads, strict=True)
    ]


def _posterior_mean(
    information: Array, score: Array, groups: Sequence[Array], has_others: bool, least_evidence: float
) -> Array:
    rest, rest_score = profile_out(information, score, free_columns=1)
    # Once customers are known to differ, a further way needs less proof.
    prior = likeliest_covariance(rest, rest_score, groups, least_evidence / 2)
    covariance, *unexplained = explain_away(rest, rest_score, prior)
    others = sparse_mean(*unexplained) if has_others else np.zeros(len(rest_score))
    coefficients = others + covariance @ (rest_score - rest @ others)
    return np.r_[-information[0, 1:] @ coefficients / max(information[0, 0], 1e-9), coefficients]


def _shows_differences(information: Array, score: Array, least_evidence: float) -> bool:
    """Whether many small differences, or one large one, explain the data better than none."""
    return (
        shrink(information, score, 0, largest_variance=1.0).evidence > least_evidence
        or evidence_for_one(information, score) > least_evidence - LEAST_EVIDENCE
    )
