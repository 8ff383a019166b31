"""Who buys, whatever their coupon: a ridge regression for α, then boosted trees on what it leaves."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import expit, logit

from promocycle.response.fit.boosting import Booster
from promocycle.response.fit.design import Design
from promocycle.response.fit.doses import Doses
from promocycle.response.fit.effects import Effect
from promocycle.response.fit.empirical_bayes import LEAST_EVIDENCE, shrink
from promocycle.response.fit.logistic import calibrating_shift, derivatives, fit_logistic, linear
from promocycle.response.fit.own_plans import blinded_features, levelled
from promocycle.response.fit.sample import FOLDS, Sample
from promocycle.response.model.features import Array
from promocycle.response.model.forecast import BENDS
from promocycle.response.model.parameters import ResponseModel
from promocycle.response.model.trees import Tree, sum_of


@dataclass(frozen=True)
class _Alpha:
    coefficients: Array
    trees: tuple[Tree, ...]


class Baseline:
    """Starts from a pilot: a linear α, `line`, beside one straight dose curve with its step, `curve`."""

    def __init__(self, sample: Sample, doses: Doses, design: Design) -> None:
        self.sample, self.doses, self.design = sample, doses, design
        self.terms, self.sent = design.matrix(sample.features), doses.weights(sample)
        shapes = doses.plain_shapes / doses.plain_shapes.std(axis=0).clip(1e-6)
        both, count = np.column_stack([(self.sent @ shapes).astype(np.float32), self.terms]), shapes.shape[1]
        start = np.eye(both.shape[1])[count] * logit(sample.purchased.mean())
        penalty = np.r_[np.ones(count), 0, np.full(len(design.terms), 50)]
        rough = fit_logistic(both, sample.purchased, 0, penalty, start, 5.0).coefficients
        information, score = derivatives(both, sample.purchased, linear(both, rough))
        is_history = np.r_[np.zeros(count + 1, bool), design.of_past_coupons(sample)]
        self.penalty = _penalties(information, score + information @ rough, count + 1, is_history)[count:]
        self.curve, self.line = shapes @ rough[:count], rough[count:]
        self.booster = Booster(sample, expit(linear(both, rough)))

    def held_out_pilot(self) -> Array:
        """Each row's log odds under the pilot's curve, from a fit that never saw the customer."""
        alphas, log_odds = self._cross_fit([self.sent @ self.curve] * FOLDS)
        if (rows := self.sample.stratum >= 0).any():
            planned, offset = self.sample.take(rows), self.sent[rows] @ self.curve
            features = blinded_features(planned, self.design, self.terms[rows], self.sent[rows])
            for fold, alpha in enumerate(alphas):
                own = features[in_fold := planned.fold == fold]
                line = linear(self.design.matrix(own), alpha.coefficients)
                offset[in_fold] += line + sum_of(alpha.trees, own)
            log_odds[rows] = levelled(planned, offset)
        return log_odds + calibrating_shift(log_odds, self.sample.purchased)

    def refit(self, effects: list[Effect]) -> list[ResponseModel]:
        """With each customer's own curve as offset. From all customers, then from all but each fold."""
        offset, *by_fold = (effect.log_odds(self.sent, self.terms) for effect in effects)
        folds, held_out = self._cross_fit(by_fold)
        line = fit_logistic(self.terms, self.sample.purchased, offset, self.penalty, self.line, 1.0)
        offset += linear(self.terms, line.coefficients)
        rounds = round(np.mean([len(fold.trees) for fold in folds]))
        whole = _Alpha(
            line.coefficients, self.booster.purchase_trees(offset, np.ones(len(offset), bool), rounds)
        )
        # A model's level is right on the rows it saw; the folds show how far off it is on others.
        shift = calibrating_shift(held_out, self.sample.purchased)
        return [self._model(*pair).shifted(shift) for pair in zip([whole, *folds], effects, strict=True)]

    def _cross_fit(self, offsets: list[Array]) -> tuple[list[_Alpha], Array]:
        """For each fold, the α that the other folds give. And each row's log odds under its fold's."""
        alphas, held_out = [], np.zeros(len(self.sample))
        for fold, offset in enumerate(offsets):
            seen = self.sample.fold != fold
            line = fit_logistic(
                self.terms[seen], self.sample.purchased[seen], offset[seen], self.penalty, self.line, 5.0
            )
            log_odds = offset + linear(self.terms, line.coefficients)
            trees = self.booster.tuned_purchase_trees(log_odds, seen, ~seen)
            held_out[~seen] = (log_odds + sum_of(trees, self.sample.features))[~seen]
            alphas.append(_Alpha(line.coefficients, trees))
        return alphas, held_out

    def _model(self, alpha: _Alpha, effect: Effect) -> ResponseModel:
        responsive, beta, level, bends = effect.as_line_and_bends(self.doses, len(alpha.coefficients))
        others = {name: line.tolist() for name, (_, line) in zip(BENDS, bends, strict=False)}
        if effect.link:
            others |= {"index": effect.index.mean.tolist(), "responsive_alpha": responsive.tolist()}
        shapes = [shape.tolist() for shape, _ in bends]
        return ResponseModel(
            feature_names=self.sample.feature_names,
            nominal_discount=self.doses.nominal_discount,
            terms=self.design.terms,
            alpha_coefficients=(alpha.coefficients + (0 if effect.link else responsive)).tolist(),
            beta_coefficients=beta.tolist(),
            trees=alpha.trees,
            other_coefficients=others,
            curves=replace(self.doses.straight, level=level.tolist(), shapes=shapes),
            link=effect.link,
        )


def _penalties(information: Array, score: Array, free_columns: int, is_history: Array) -> Array:
    """Past coupons need evidence of their own. A new policy moves all their terms at once, noise included."""
    penalty = shrink(information, score, free_columns).penalty
    order = np.argsort(is_history, kind="stable")
    beside = (information + np.diag(penalty * ~is_history))[np.ix_(order, order)]
    found = shrink(beside, score[order], int((~is_history).sum()))
    return np.where(is_history, found.penalty[-1] if found.evidence > LEAST_EVIDENCE else 1e9, penalty)
