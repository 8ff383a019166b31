"""Heterogeneous effects: how each customer's dose curve leaves the common one. For the terms t,

    curve(t) = scale(t · index) · (common + Σ_j power_j(t · index) · by_power_j + Σ_k (t · b_k) · shape_k)

Each regression has the prior of `posterior` over `directions`, the likely ways for customers to differ.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from scipy.special import expit

from promocycle.response.fit.doses import Doses
from promocycle.response.fit.empirical_bayes import LEAST_EVIDENCE, Normal, Prior, posterior, profile_out
from promocycle.response.fit.logistic import NEWTON_STEPS, linear
from promocycle.response.fit.priors import curve_prior
from promocycle.response.fit.r_learner import RLearner
from promocycle.response.model.features import Array
from promocycle.response.model.forecast import BENDS
from promocycle.response.model.link import Link

_KNEE = 2.0
_LINK = Link(knee=_KNEE)
# The evidence that customers differ beyond the prior. It is asked of many directions, at every retrain.
_TO_SHOW = 2 * LEAST_EVIDENCE
# The common curve is the average buyer's, so their index is near 0: within this, as a standard deviation.
_LEVEL_SPREAD = 0.2
# The share of its variance that a shape must bring anew. With less it is noise, and takes a real one's place.
_NOVELTY = 0.03


@dataclass
class Effect:
    """The parts of the formula above. Without a `link` the scale is 1."""

    curve: Normal
    link: Link | None = None
    index: Normal = field(default_factory=lambda: Normal(np.empty(0), np.empty((0, 0))))
    interactions: list[tuple[Array, Normal]] = field(default_factory=list)
    # A curve for each of the link's powers, from the zeroth up.
    by_power: Sequence[Array] = ()

    def scale(self, terms: Array) -> Array:
        return self.link.scale(linear(terms, self.index.mean)) if self.link else np.ones(len(terms))

    def powers(self, terms: Array) -> list[Array]:
        return [np.ones(len(terms)), *self.link.powers(linear(terms, self.index.mean))] if self.link else []

    def log_odds(self, offers: Array, terms: Array) -> Array:
        """`offers` is rows × knots: what was sent, or its residual."""
        parts = [offers @ shape * linear(terms, line.mean) for shape, line in self.interactions]
        if self.by_power:
            parts += [offers @ a * b for a, b in zip(self.by_power, self.powers(terms), strict=True)]
        return sum(parts, offers @ self.curve.mean) * self.scale(terms)

    def as_line_and_bends(
        self, doses: Doses, width: int
    ) -> tuple[Array, Array, Array, list[tuple[Array, Array]]]:
        """The coefficients of α and of β, the level that all share, and the shapes that the line leaves."""
        curves = np.outer(np.eye(width)[0], self.curve.mean)
        for shape, line in self.interactions:
            curves += np.outer(line.mean, shape)
        if self.by_power:
            curves = np.vstack([curves, self.by_power[1:]])
            curves[0] += self.by_power[0]
        alpha, beta, rests = map(np.array, zip(*map(doses.nearest_line, curves), strict=True))
        level = np.zeros(len(doses.knots))
        if not self.link:
            level, rests[0] = rests[0].copy(), 0
        lines, sizes, shapes = np.linalg.svd(rests, full_matrices=False)
        kept = np.flatnonzero(sizes > 1e-7)[: len(BENDS)]
        return alpha, beta, level, [(shapes[k], lines[:, k] * sizes[k]) for k in kept]


def fit_effects(
    learner: RLearner, curves: list[Normal], terms: Array, prior: Prior, directions: list[Array]
) -> list[Effect]:
    """From all customers, then from all but each fold, as `curves` are. The offset holds the first curve."""
    effects, common = [Effect(curve) for curve in curves], learner.residuals @ curves[0].mean
    indices, is_clear = _fit_index(learner, common, terms, prior, directions)
    for effect, index in zip(effects, indices, strict=False):
        effect.link, effect.index = _LINK, index
    shapes, others = _uncorrelated_shapes(learner, curves[0].mean), learner.plus(-common)
    # On a wide menu the powers would take the place of interactions that serve better.
    if is_clear and learner.doses.breadth < 1:
        _fit_powers(others, effects, terms, shapes)

    rest, scale = others.plus(effects[0].log_odds(learner.residuals, terms)), effects[0].scale(terms)
    # Unless customers clearly differ, each shape is another chance for noise to pass.
    bar = LEAST_EVIDENCE if is_clear else _TO_SHOW
    for shape in shapes:
        design = terms * (learner.residuals @ shape * scale).astype(np.float32)[:, None]
        lines = [posterior(*one, 1, directions, bar) for one in rest.likelihoods(design)]
        if lines[0].mean[1:].any():
            for effect, line in zip(effects, lines, strict=True):
                effect.interactions.append((shape, line))
    return effects


def _fit_index(
    learner: RLearner, common: Array, terms: Array, prior: Prior, directions: list[Array]
) -> tuple[list[Normal], bool]:
    """By Gauss-Newton, unless the data speak against any; and whether it has twice the evidence needed."""
    index, fits = np.zeros(len(terms)), []
    average = terms[learner.sample.purchased > 0].mean(axis=0, dtype=float)
    level = np.outer(average, average) / _LEVEL_SPREAD**2
    for step in range(NEWTON_STEPS):
        scale = _LINK.scale(index)
        slope = common * -np.expm1(-scale * np.log1p(_KNEE)) * (1 + _KNEE) / _KNEE
        around = learner.plus(common * (scale - 1) - slope * index)
        found = around.likelihoods(terms * slope.astype(np.float32)[:, None], slope * index)
        found = [(information + level, score) for information, score in found]
        if not step:
            is_shown, is_clear = (
                bool(posterior(*found[0], 1, directions, times * _TO_SHOW).mean[1:].any()) for times in (1, 2)
            )
            is_refuted = prior.evidence(*profile_out(*found[0], 1)) < -LEAST_EVIDENCE
            if not is_shown and (is_refuted or not prior.root.any()):
                return [], False
        # Once it is settled that customers differ, further ways to do so need less evidence.
        bar = LEAST_EVIDENCE / (2 if step else 1) if is_shown else _TO_SHOW
        wanted = found if step == NEWTON_STEPS - 1 else found[:1]
        fits = [posterior(*one, 1, directions, bar, prior) for one in wanted]
        index = linear(terms, fits[0].mean)
    return fits, is_clear


def _fit_powers(learner: RLearner, effects: list[Effect], terms: Array, shapes: list[Array]) -> None:
    """The keen may respond from a smaller coupon up, so the curve's shape may follow the index too."""
    index = linear(terms, effects[0].index.mean)[learner.sample.purchased > 0]
    for effect in effects:
        effect.link = replace(_LINK, centre=float(index.mean()), spread=float(index.std()) or 1.0)
    scale, powers = effects[0].scale(terms), effects[0].powers(terms)
    design = np.hstack([learner.residuals * (scale * one)[:, None].astype(np.float32) for one in powers])
    unit, of_offers = np.eye(len(powers)), [*(one[:, None] for one in shapes), *learner.doses.departures[1:]]
    groups = [
        np.kron(one, offers) for one in (unit[:, :1], unit[:, 1:2], unit[:, 1:]) for offers in of_offers
    ]
    rest = learner.plus(effects[0].log_odds(learner.residuals, terms))
    for effect, likelihood in zip(effects, rest.likelihoods(design), strict=True):
        effect.by_power = list(posterior(*likelihood, 0, groups).mean.reshape(len(powers), -1))


def _uncorrelated_shapes(learner: RLearner, curve: Array) -> list[Array]:
    """The common curve and the simplest departures, as tall as that curve. Each can be fitted by itself."""
    doses, weight = learner.doses, expit(learner.offset) * expit(-learner.offset)
    # A little of the offers' own spread keeps the shapes in proportion where hardly any residual is left.
    covariance = np.cov(learner.residuals.T, aweights=weight) + 0.01 * np.cov(doses.weights(learner.sample).T)
    shapes: list[Array] = []
    for candidate in (curve, *doses.plain_shapes.T[::-1], doses.power(2), doses.power(3)):
        novel = candidate - sum((candidate @ covariance @ shape) * shape for shape in shapes)
        if (variance := novel @ covariance @ novel) > _NOVELTY * candidate @ covariance @ candidate + 1e-12:
            shapes.append(novel / np.sqrt(variance))
    # A flat average may hide customers who respond.
    height = max(np.ptp(curve), np.ptp(curve_prior(doses, 0 * curve).mean))
    return [shape * height / np.ptp(shape) for shape in shapes[: len(BENDS)]]
