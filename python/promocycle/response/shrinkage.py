"""Ridge penalties chosen from the data, by empirical Bayes on a quadratic log likelihood."""

from dataclasses import dataclass

import numpy as np

from promocycle.response.sample import Array

# The prior on the free columns: flat in effect, but the posterior stays proper.
_FREE_PRECISION = 1e-2


@dataclass(frozen=True)
class Shrunk:
    """`evidence` is the log of how much likelier the data are than with the shrunk columns all at 0."""

    coefficients: Array
    penalty: Array
    evidence: float


def shrink(information: Array, score: Array, free_columns: int) -> Shrunk:
    """For the log likelihood score · b − ½ b' information b, the likeliest common normal prior.

    The first `free_columns` coefficients are not shrunk.
    """
    penalty = np.full(len(score), _FREE_PRECISION)
    evidence = 0.0
    if len(score) > free_columns:
        rest, rest_score = profile_out(information, score, free_columns)
        strengths, directions = np.linalg.eigh(rest)
        strengths = np.maximum(strengths, 0)
        variances = np.logspace(-4, 4, 81)[:, None] / max(strengths.mean(), 1e-9)
        inflation = 1 + variances * strengths
        evidences = ((directions.T @ rest_score) ** 2 * variances / inflation - np.log(inflation)).sum(1) / 2
        penalty[free_columns:] = 1 / variances[evidences.argmax(), 0]
        evidence = float(evidences.max())
    return Shrunk(np.linalg.solve(information + np.diag(penalty), score), penalty, evidence)


def profile_out(information: Array, score: Array, free_columns: int) -> tuple[Array, Array]:
    """The information and score of the other columns, once the free ones have adjusted to them."""
    free, rest = slice(free_columns), slice(free_columns, None)
    own = information[free, free] + _FREE_PRECISION * np.eye(free_columns)
    adjustment = np.linalg.solve(own, information[free, rest]).T
    return information[rest, rest] - adjustment @ information[free, rest], score[rest] - adjustment @ score[
        free
    ]


def with_constant(information: Array, score: Array, others: Array) -> Array:
    """`others`, after the best value that one free first column has beside them."""
    return np.r_[(score[0] - information[0, 1:] @ others) / (information[0, 0] + _FREE_PRECISION), others]
