"""Empirical Bayes: normal priors whose variances maximise the evidence, or marginal likelihood.

Every log likelihood here is a quadratic, score · b − ½ b' information b.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import block_diag
from scipy.sparse import csr_array

from promocycle.response.model.features import Array

# The prior on the free columns: flat in effect, but the posterior stays proper.
_FREE_PRECISION = 1e-2
# Of a group's directions together, which are of about unit size. So a few lucky purchases cannot make
# huge effects plausible.
_LARGEST_VARIANCE = 0.5
# A log likelihood ratio. A prior's evidence is that of its best variance, so chance alone gives it a little.
LEAST_EVIDENCE = 2.0


@dataclass(frozen=True)
class Normal:
    """A posterior of coefficients, by Laplace's approximation."""

    mean: Array
    covariance: Array


@dataclass(frozen=True)
class Prior:
    """A normal prior of coefficients, whose covariance is root · root'."""

    mean: Array
    root: Array

    def evidence(self, information: Array, score: Array) -> float:
        """The log of how much likelier the data are under this prior than with the coefficients all at 0."""
        left = self.root.T @ (score - information @ self.mean)
        precision = np.eye(len(left)) + self.root.T @ information @ self.root
        spread = left @ np.linalg.solve(precision, left) - np.linalg.slogdet(precision)[1]
        return float(self.mean @ (score - information @ self.mean / 2) + spread / 2)


@dataclass(frozen=True)
class Shrunk:
    """`evidence` is the log of how much likelier the data are than with the shrunk columns all at 0."""

    coefficients: Array
    penalty: Array
    evidence: float


def shrink(information: Array, score: Array, free_columns: int, largest_variance: float = np.inf) -> Shrunk:
    """A ridge regression under its likeliest penalty. The first `free_columns` are not shrunk."""
    penalty = np.full(len(score), _FREE_PRECISION)
    evidence = 0.0
    if len(score) > free_columns:
        rest, rest_score = profile_out(information, score, free_columns)
        strengths, directions = np.linalg.eigh(rest)
        strengths = np.maximum(strengths, 0)
        variances = np.logspace(-4, 4, 81)[:, None] / max(strengths.mean(), 1e-9)
        variances = np.minimum(variances, largest_variance)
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


def posterior(
    information: Array,
    score: Array,
    free_columns: int,
    groups: Sequence[Array],
    least_evidence: float = LEAST_EVIDENCE,
    prior: Prior | None = None,
) -> Normal:
    """Under `prior` on the columns after the free ones, widened by Σ s_g · D_g D_g' for groups of directions.

    Groups enter strongest first, each with its likeliest variance s_g, while one adds `least_evidence`.
    """
    width = len(score) - free_columns
    prior = prior or Prior(np.zeros(width), np.empty((width, 0)))
    centre = np.r_[np.zeros(free_columns), prior.mean]
    score = score - information @ centre
    rest, rest_score = profile_out(information, score, free_columns)
    # Most groups only pick out some columns, and there is one for each of the retailer's own.
    picks = {at: csr_array(group.T) for at, group in enumerate(groups) if group.any()}
    largest = {at: _LARGEST_VARIANCE / groups[at].any(axis=0).sum() for at in picks}
    variances: dict[int, float] = {}

    def root(without: int = -1) -> Array:
        """R, where the prior is R R'. It is narrow, and so cheap, while few groups have entered."""
        parts = (np.sqrt(s) * groups[at] for at, s in variances.items() if at != without)
        return np.hstack([prior.root, *parts])

    def beside_the_others(candidates: list[int]) -> dict[int, Shrunk]:
        known = root(without=candidates[0])
        seen = rest @ known
        taken = np.linalg.solve(np.eye(known.shape[1]) + known.T @ seen, seen.T)
        left, left_score = rest - seen @ taken, rest_score - taken.T @ (known.T @ rest_score)
        return {
            at: shrink(picks[at] @ (picks[at] @ left).T, picks[at] @ left_score, 0, largest[at])
            for at in candidates
        }

    while outside := [at for at in picks if at not in variances]:
        best, found = max(beside_the_others(outside).items(), key=lambda pair: pair[1].evidence)
        if found.evidence <= least_evidence:
            break
        variances[best] = 1 / found.penalty[0]
    for at in variances:
        variances[at] = 1 / beside_the_others([at])[at].penalty[0]
    whole = block_diag(np.eye(free_columns) / np.sqrt(_FREE_PRECISION), root())
    covariance = whole @ np.linalg.solve(np.eye(whole.shape[1]) + whole.T @ information @ whole, whole.T)
    return Normal(centre + covariance @ score, covariance)
