"""The pilot on the days that our own plan decided.

The plan keeps a customer's offer for weeks, so some features tell who is held out. An error in their terms,
such as a quiet season that began with the plan, would pass for a response.
"""

import numpy as np
from scipy.special import expit

from promocycle.response.fit.design import Design
from promocycle.response.fit.sample import Sample
from promocycle.response.fit.within_days import group_means
from promocycle.response.model.features import Array

# Within a stratum the offer is random. If it explains this share of a term's variance, the plan has moved it.
_MOVED = 0.005
# How far a stratum's log odds may be from the pilot's, as a standard deviation.
_LEVEL_SPREAD = 0.2


def blinded_features(sample: Sample, design: Design, terms: Array, sent: Array) -> Array:
    """With everyone at the median of past coupons, and of whatever else the plan has moved."""
    weight = sample.weight / sample.weight.sum()
    residuals = sent - group_means(sample.cell, sent, weight)
    weighted = (residuals * weight[:, None]).astype(np.float32)
    shared = weighted.T @ terms[:, 1:]
    explained = (shared * np.linalg.lstsq(weighted.T @ residuals, shared, rcond=1e-4)[0]).sum(axis=0)
    is_blind = np.isin(sample.feature_names, list(sample.coupon_features))
    for term, column, part in zip(design.terms, terms.T[1:], explained, strict=True):
        is_blind[term.feature] |= part > _MOVED * np.cov(column, aweights=weight) > 0
    features = sample.features.copy()
    features[:, is_blind] = np.sort(features[:, is_blind], axis=0)[len(features) // 2]
    return features


def levelled(sample: Sample, log_odds: Array) -> Array:
    """Shifts each stratum of each day towards its purchases, as blinded terms held part of its level."""
    chance = expit(log_odds)
    missed = np.bincount(sample.cell, sample.purchased - chance)
    precision = np.bincount(sample.cell, chance * (1 - chance)) + _LEVEL_SPREAD**-2
    return log_odds + (missed / precision)[sample.cell]
