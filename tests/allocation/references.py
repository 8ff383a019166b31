"""Independent answers for the allocation tests."""

import numpy as np
from scipy import sparse
from scipy.optimize import linprog
from scipy.special import expit

MENU = np.array([0.10, 0.12, 0.15, 0.17, 0.20])


def probabilities(alpha, beta, menu=MENU):
    return expit(np.asarray(alpha)[:, None] + (np.asarray(menu) - 0.15) * np.asarray(beta)[:, None])


def random_scores(rng, customers, dormant=0.3):
    """Some customers have a negative beta, and the dormant ones all tie."""
    alpha, beta = rng.normal(-3, 1, customers), rng.normal(5, 9, customers)
    is_dormant = rng.random(customers) < dormant
    alpha[is_dormant], beta[is_dormant] = -3.2, 6.0
    return alpha, beta


def lp_bound(gain, cost, budget=None, allowed=None, caps=()):
    """The most that fractional assignments gain; None if there are none. `caps` holds (level, count)."""
    customers, coupons = gain.shape
    rows = [np.tile(np.arange(coupons) == level, customers) for level, _ in caps] + [cost.ravel()]
    limits = [count for _, count in caps] + [cost.sum() if budget is None else budget]
    upper = np.ones(gain.size) if allowed is None else allowed.ravel()
    result = linprog(
        -gain.ravel(),
        A_ub=np.array(rows, float),
        b_ub=limits,
        A_eq=sparse.kron(sparse.eye(customers), np.ones((1, coupons))),
        b_eq=np.ones(customers),
        bounds=np.column_stack([np.zeros(gain.size), upper]),
    )
    return -result.fun if result.success else None


def chosen(table, levels):
    return table[np.arange(len(table)), levels]
