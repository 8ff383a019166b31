"""What a purchase brings: further orders, the basket, and the share of the offered discount that is redeemed.

Each is a regression on the purchases alone, with a level for the offer and a sum of the customer's terms.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import block_diag

from promocycle.response.fit.design import Design
from promocycle.response.fit.doses import Doses
from promocycle.response.fit.empirical_bayes import Prior
from promocycle.response.fit.glm import BINOMIAL, GAMMA, POISSON, Family, fit_glm
from promocycle.response.fit.held_out import held_out_forecast, held_out_log_odds
from promocycle.response.fit.logistic import linear
from promocycle.response.fit.priors import redemption_prior
from promocycle.response.fit.sample import FOLDS, MIN_PURCHASES, Sample
from promocycle.response.model.features import Array
from promocycle.response.model.forecast import AMOUNTS, face_value
from promocycle.response.model.parameters import Moments, ResponseModel

# Outcomes are winsorised here for the fit. The mean is restored after it.
_CAP = 0.995
# Coupons rounded to the cent still count as redeemed in full.
_IN_FULL = 0.9995
# About how far an offer moves the gross of a purchase. It takes many orders to show more.
_BY_OFFER = 0.12


@dataclass(frozen=True)
class _Part:
    """The linear score is levels[offer] + terms · line + further columns · slopes."""

    levels: Array
    line: Array
    slopes: Array


class Amounts:
    """With no `design`, every part is a constant. Parts are from all customers, then all but each fold."""

    def __init__(self, sample: Sample, doses: Doses, design: Design | None, curve: Array) -> None:
        self.buyers, self.doses, self.design = sample.take(sample.purchased > 0), doses, design
        buyers, self.sent = self.buyers, doses.weights(self.buyers)
        self.log_odds_correction = sample.log_odds_correction
        self.terms = (design or Design(())).matrix(buyers.features)
        self.face = face_value(buyers.discount, buyers.fixed_amount, buyers.orders, buyers.gross)
        is_known = (self.face > 0) & np.isfinite(buyers.redeemed)
        # Logs without any redemption more likely lack the amounts than show that coupons cost nothing.
        is_known &= bool((buyers.redeemed[is_known] > 0).any())
        self.share = np.where(is_known, (buyers.redeemed / self.face.clip(1e-9)).clip(0, 1), 1.0)
        self.mean_share = float(np.average(self.share, weights=buyers.weight * self.face * is_known + 1e-30))

        basket = _capped(buyers.gross / buyers.orders), _capped(buyers.orders)
        offers = self._within_days(self.sent)
        self.baskets = self._fit(GAMMA, *basket, offers, size=_BY_OFFER)
        # $10 off, or a minimum order, means one thing on a small usual basket and another on a large one.
        self.size, by_size = self.baskets[0].line, []
        if doses.is_own.any() and self.size.any():
            by_size = list(self.sent.T[doses.is_own] * linear(self.terms, self.size))
            self.baskets = self._fit(GAMMA, *basket, offers, by_size, size=_BY_OFFER)
        # By money: the share of a large order counts for more.
        money = _capped(np.where(buyers.fixed_amount, self.face / buyers.discount.clip(1e-9), buyers.gross))
        money *= is_known & (self.mean_share < _IN_FULL)
        # What a coupon costs is seen, not inferred, so a sale week may teach it.
        expected = redemption_prior(curve, self.mean_share)
        self.shares = self._fit(BINOMIAL, self.share, money, self.sent, by_size, expected=expected)

    def complete(self, purchase_models: list[ResponseModel]) -> list[ResponseModel]:
        """Adds the parts to models of the purchase, whose log odds are those of the sample."""
        buyers = self.buyers
        models = [model.shifted(self.log_odds_correction) for model in purchase_models]
        log_odds, least = held_out_log_odds(models[1:], buyers)
        further, rate = _capped(buyers.orders) - 1, np.log(np.logaddexp(0, log_odds))
        *offers, added = self._within_days(np.column_stack([self.sent, log_odds - least])).T
        columns = [added, least - least.mean()]
        size = _BY_OFFER / max(further.mean() / (1 + further.mean()), _BY_OFFER)
        repeats = self._fit(
            POISSON, further, np.ones(len(buyers)), np.transpose(offers), columns, rate, size=size
        )
        parts = zip(models, repeats, self.baskets, self.shares, strict=True)
        models = [self._with_parts(*each, float(least.mean())) for each in parts]

        unseen, weight = held_out_forecast(models[1:], buyers), buyers.weight
        orders, gross = unseen.orders / unseen.probability, unseen.gross / unseen.probability
        uncapped = float(weight @ buyers.gross / (weight @ gross))
        offered = face_value(buyers.discount, buyers.fixed_amount, orders, gross * uncapped)
        redeemed, basket = self.share * self.face, buyers.gross / buyers.orders
        of_percentages, of_amounts = (
            float(kind @ redeemed**2 / max(kind @ (redeemed * offered), 1e-30)) or 1.0
            for kind in (weight * (buyers.fixed_amount == 0), weight * (buyers.fixed_amount > 0))
        )
        order_spread = float(weight @ buyers.orders**2 / (weight @ buyers.orders))
        moments = Moments(
            of_percentages, order_spread, float(basket.var() / basket.mean() ** 2), self.mean_share
        )
        spread = of_amounts / of_percentages
        return [
            replace(
                model,
                curves=replace(model.offers, fixed_spread=spread).with_baskets(uncapped),
                moments=moments,
            )
            for model in models
        ]

    def _within_days(self, columns: Array) -> Array:
        """Less what all had in common that day, as a sale week's baskets differ for other reasons too."""
        return columns - self.buyers.day_means(columns, np.ones(len(columns))) + columns.mean(axis=0)

    def _fit(
        self,
        family: Family,
        outcome: Array,
        weight: Array,
        offers: Array,
        columns: Sequence[Array] = (),
        offset: Array | None = None,
        expected: Array | None = None,
        size: float = 1.0,
    ) -> list[_Part]:
        """`offers` is rows × knots. By the prior, each has the level `expected`, within about `size`."""
        doses, width, knots = self.doses, self.terms.shape[1], len(self.doses.knots)
        offset, seen = np.zeros(len(outcome)) if offset is None else offset, outcome[weight > 0]
        if self.design is None or np.count_nonzero(seen) < MIN_PURCHASES or not np.ptp(seen):
            with np.errstate(all="ignore"):
                level = family.link(weight @ outcome / (weight @ np.exp(offset)))
            return [_Part(np.full(knots, level), np.zeros(width), np.zeros(0))] * (1 + FOLDS)
        shapes = (shape[:, None] / (np.ptp(shape) or 1.0) for shape in doses.plain_shapes.T)
        blocks = [
            [np.eye(width - 1), *self.design.own_columns(self.buyers)],
            [size * group for group in (*shapes, *doses.departures)],
            [np.eye(len(columns))],
        ]
        empty = [np.zeros((len(block[0]), 0)) for block in blocks]
        groups = [
            block_diag(*empty[:at], one, *empty[at + 1 :]) for at, block in enumerate(blocks) for one in block
        ]
        design = np.column_stack([self.terms, offers, *columns]).astype(np.float32)
        levels = np.zeros(knots) if expected is None else expected - weight @ offers @ expected / weight.sum()
        # The size of what is expected is known only to within a half.
        doubt = np.r_[np.zeros(width - 1), levels / 2, np.zeros(len(columns))]
        prior, offset = Prior(0 * doubt, doubt[:, None]), offset + offers @ levels
        return [
            _Part(levels + fit[0] + fit[width : width + knots], np.r_[0, fit[1:width]], fit[width + knots :])
            for fit in fit_glm(family, design, outcome, weight, offset, self.buyers.fold, groups, prior)
        ]

    def _with_parts(
        self, model: ResponseModel, repeat: _Part, basket: _Part, share: _Part, mean_least: float
    ) -> ResponseModel:
        by_offer, by_baseline = repeat.slopes.tolist() or (0.0, 0.0)
        own = np.eye(len(self.doses.knots))[:, self.doses.is_own]
        varies = bool(share.line.any() or share.slopes.any() or np.ptp(np.nan_to_num(share.levels)))
        curves = replace(
            model.offers,
            repeat=np.exp(repeat.levels - by_baseline * mean_least).tolist(),
            repeat_slope=by_offer,
            basket=np.exp(basket.levels).tolist(),
            basket_by_size=(own @ basket.slopes).tolist() if basket.slopes.any() else [],
            redemption=share.levels.tolist() if varies else model.offers.redemption,
            redemption_by_size=(own @ share.slopes).tolist() if share.slopes.any() else [],
            share_floor=0.0 if varies else self.mean_share if self.mean_share < _IN_FULL else 1.0,
            share_scale=float(varies),
        )
        lines = zip(AMOUNTS, (repeat.line, basket.line, share.line, self.size * own.any()), strict=True)
        added = {name: line.tolist() for name, line in lines if line.any()}
        if repeat.slopes.any():
            added["repeat_trait"] = repeat.line.tolist()
        others = {**model.other_coefficients, **added}
        return replace(model, curves=curves, other_coefficients=others, repeat_by_baseline=by_baseline)


def _capped(values: Array) -> Array:
    return np.minimum(values, np.quantile(values, _CAP, method="higher"))
