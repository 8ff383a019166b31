"""The default estimator: β from the part of each discount that the features do not predict.

1. Cross-fit, by customer, a pilot model of the purchase with one common slope.
2. Cross-fit the expected discount e(x). Rows are weighted by the pilot's p(1 − p): under that weight,
   errors in the pilot cancel to first order in a logistic regression.
3. Regress on (v − e(x)) · x with the pilot as offset, shrunk as the data ask: least along lasting traits.
4. Fit α on all rows, with (v − v₀) β(x) as offset.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit, logit

from promocycle.response.boosting import Booster
from promocycle.response.lasting import lasting_directions
from promocycle.response.logistic import calibrating_shift, derivatives, fit_logistic, linear
from promocycle.response.model import Estimate, ResponseModel
from promocycle.response.sample import FOLDS, Array, Sample
from promocycle.response.sensitivity import Experiment, fit_sensitivity
from promocycle.response.shrinkage import shrink
from promocycle.response.terms import Terms
from promocycle.response.trees import Tree, sum_of

_MIN_ROWS_FOR_TREES = 100


@dataclass(frozen=True)
class _Baseline:
    coefficients: Array
    trees: tuple[Tree, ...]
    log_odds: Array


class OrthogonalFit:
    """Log odds are those of the sample: the caller corrects them, last."""

    def __init__(self, sample: Sample, nominal_discount: float) -> None:
        self.sample, self.nominal_discount = sample, nominal_discount
        self.terms = Terms.learn(sample, with_bends=True)
        self.design = self.terms.matrix(sample.features)
        self.excess = sample.discount - nominal_discount
        self.slope, self.start, self.penalty = self._linear_pilot()
        self.booster = Booster(sample, expit(linear(self.design, self.start) + self.slope * self.excess))

    def experiment(self) -> Experiment:
        """Steps 1 and 2."""
        pilot = self._held_out(self._cross_fit([self.slope * self.excess] * FOLDS))
        pilot += calibrating_shift(pilot, self.sample.purchased)
        surprise = self.sample.discount - self._expected_discount(expit(pilot) * expit(-pilot))
        return Experiment(self.sample, pilot - self.slope * surprise, surprise, self.slope)

    def estimate(self, experiment: Experiment) -> Estimate:
        """Steps 3 and 4."""
        lasting = lasting_directions(self.sample, self.terms, self.design)
        beta, fold_betas = fit_sensitivity(experiment, self.design, lasting)
        folds = self._cross_fit([self.excess * linear(self.design, each) for each in fold_betas])
        offset = self.excess * linear(self.design, beta)
        line = fit_logistic(self.design, self.sample.purchased, offset, self.penalty, self.start, 1.0)
        offset += linear(self.design, line.coefficients)
        rounds = round(np.mean([len(fold.trees) for fold in folds]))
        trees = self.booster.purchase_trees(offset, np.ones(len(offset), dtype=bool), rounds)
        # A model's level is right on the rows it saw; the folds show how far off it is on others.
        shift = calibrating_shift(self._held_out(folds), self.sample.purchased)
        fold_models = [
            self._model(fold.coefficients, each, fold.trees).shifted(shift)
            for fold, each in zip(folds, fold_betas, strict=True)
        ]
        return Estimate(self._model(line.coefficients, beta, trees).shifted(shift), fold_models)

    def _linear_pilot(self) -> tuple[float, Array, Array]:
        """A common slope, the coefficients of a linear α beside it, and the penalty that suits those."""
        purchased, scale = self.sample.purchased, self.excess.std()
        design = np.column_stack([(self.excess / scale).astype(np.float32), self.design])
        start = np.zeros(design.shape[1])
        start[1] = logit(purchased.mean())
        rough = fit_logistic(design, purchased, 0, np.r_[1, 0, np.full(len(start) - 2, 50)], start, 5.0)
        information, score = derivatives(design, purchased, linear(design, rough.coefficients))
        tuned = shrink(information, score + information @ rough.coefficients, free_columns=2)
        return float(rough.coefficients[0] / scale), rough.coefficients[1:], tuned.penalty[1:]

    def _cross_fit(self, offsets: list[Array]) -> list[_Baseline]:
        """For each fold, the α that the other folds give: a ridge regression, then trees on the rest."""
        baselines = []
        for fold, offset in enumerate(offsets):
            seen = self.sample.fold != fold
            line = fit_logistic(
                self.design[seen], self.sample.purchased[seen], offset[seen], self.penalty, self.start, 5.0
            )
            log_odds = offset + linear(self.design, line.coefficients)
            trees = self.booster.tuned_purchase_trees(log_odds, seen, ~seen)
            log_odds += sum_of(trees, self.sample.features)
            baselines.append(_Baseline(line.coefficients, trees, log_odds))
        return baselines

    def _held_out(self, folds: list[_Baseline]) -> Array:
        return np.choose(self.sample.fold, [fold.log_odds for fold in folds])

    def _expected_discount(self, weight: Array) -> Array:
        sample = self.sample
        expected = np.empty(len(sample))
        for group in (sample.is_randomized, ~sample.is_randomized):
            for fold in range(FOLDS):
                seen, held_out = group & (sample.fold != fold), group & (sample.fold == fold)
                if seen.sum() >= _MIN_ROWS_FOR_TREES:
                    expected[held_out] = self.booster.expected_discount(weight, seen, held_out)
                elif held_out.any():
                    expected[held_out] = np.average(sample.discount[group], weights=weight[group])
        return expected

    def _model(self, alpha: Array, beta: Array, trees: tuple[Tree, ...]) -> ResponseModel:
        names, terms = self.sample.feature_names, self.terms.terms
        return ResponseModel(names, self.nominal_discount, terms, alpha.tolist(), beta.tolist(), trees)
