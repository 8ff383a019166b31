"""The share of a coupon's extra orders that were only brought forward from the following weeks."""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from promocycle.response.fit.logistic import solve
from promocycle.response.fit.r_learner import RLearner
from promocycle.response.fit.sample import MIN_PURCHASES, Z_CLEAR
from promocycle.response.fit.within_days import has_contrast, less_daily_mean
from promocycle.response.model.features import Array


@dataclass(frozen=True)
class Borrowing:
    """The later orders lost for each one gained: in all, and once the coupon is no longer remembered."""

    share: float
    share_error: float
    late_share: float
    late_share_error: float


def measure_borrowing(learner: RLearner, curve: Array, terms: Array) -> Borrowing | None:
    """Orders lost later over orders gained, with the residual as instrument. Errors are by customer.

    None unless the mailed customers of a day got different coupons.
    """
    sample, offered = learner.sample, learner.residuals @ curve
    _, day = np.unique(sample.day, return_inverse=True)
    sent, mailed = learner.doses.weights(sample) @ curve, sample.weight * ~sample.is_unmailed
    rows = np.isfinite(sample.far_orders) & has_contrast(sent, offered, day, mailed)
    # Our plan and its holdout keep their coupons in the weeks that follow, so only its draws tell.
    is_planned = sample.stratum >= 0
    rows &= ~is_planned | sample.is_randomized
    if sample.purchased[rows].sum() < MIN_PURCHASES:
        return None
    weight = (sample.weight * learner.weight)[rows]
    usual = expit(learner.offset - offered + sample.log_odds_correction)
    controls = np.column_stack([terms[rows], usual[rows].astype(np.float32)])
    later = sample.near_orders + sample.far_orders
    by_chance = np.where(is_planned, sent, offered)
    outcomes = np.column_stack([by_chance, sample.orders, later, sample.far_orders])[rows]
    for column in (*controls.T, *outcomes.T):
        column[:] = less_daily_mean(column, day[rows], weight)
    weighted = controls * weight[:, None].astype(np.float32)
    gram = (weighted.T @ controls).astype(np.float64)
    fitted = np.column_stack([solve(gram, weighted.T @ outcome.astype(np.float32)) for outcome in outcomes.T])
    instrument, *residuals = (outcomes - controls @ fitted.astype(np.float32)).T

    _, customer = np.unique(sample.customer_key[rows], return_inverse=True)
    own, in_all, late = (np.bincount(customer, weight * instrument * residual) for residual in residuals)
    # A ratio means nothing unless the coupon's effect on its own day is clear.
    if own.sum() <= Z_CLEAR * own.std() * np.sqrt(len(own)):
        return None

    def ratio(lost: Array) -> tuple[float, float]:
        share = -lost.sum() / own.sum()
        return float(share), float(np.sqrt(((lost + share * own) ** 2).sum()) / own.sum())

    return Borrowing(*ratio(in_all), *ratio(late))
