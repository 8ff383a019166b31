"""Other libraries' forecasts of gross and discount. Each learns from a sample, and predicts for `today`.

The libraries get what helps them: the same features, log-scaled where a model is linear, trees tuned on
held-out customers, and a correction for the sampling. A `-direct` method regresses the two amounts. The
others model the purchase, and multiply by LightGBM's forecast of what a purchase brings and redeems.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, Self

import lightgbm
import numpy as np
from scipy.special import expit, logit
from sklearn.base import BaseEstimator, RegressorMixin, clone
from sklearn.linear_model import Ridge
from sklearn.model_selection import GridSearchCV
from sklearn.preprocessing import FunctionTransformer

from benchmarks.estimators.features import FOLDS, Sample, Scaled
from benchmarks.estimators.trees import TREES, for_each_offer, money_of_a_purchase, tuned, with_discount
from benchmarks.estimators.truth import Money

# causalml's models of an effect, whose labels are mostly noise.
_EFFECTS = {"num_leaves": 4, "n_estimators": 40, "min_child_samples": 1000}


def lightgbm_purchases(sample: Sample, today: np.ndarray, **settings: Any) -> np.ndarray:
    """One classifier with the discount as a feature, constrained to rise with it."""
    inputs, rising = with_discount(sample)
    model = tuned(lightgbm.LGBMClassifier, inputs, sample.purchased, sample.fold, **rising | settings)
    model.fit(inputs, sample.purchased)
    return for_each_offer(lambda rows: model.predict_proba(rows)[:, 1], today, sample.menu)


def lightgbm_direct(sample: Sample, today: np.ndarray) -> Money:
    """Tweedie regressions of the gross, and of the part of it that carries the code."""
    inputs, rising = with_discount(sample)

    def table(rows: np.ndarray, amount: np.ndarray) -> np.ndarray:
        weight, unit = sample.weight[rows], sample.gross[sample.orders > 0].mean()
        settings = rising | {"objective": "tweedie", "tweedie_variance_power": 1.2}
        model = tuned(
            lightgbm.LGBMRegressor, inputs[rows], amount / unit, sample.fold[rows], weight, **settings
        )
        return unit * for_each_offer(
            model.fit(inputs[rows], amount / unit, weight).predict, today, sample.menu
        )

    offered = sample.discount > 0
    coded = table(offered, sample.redeemed[offered] / sample.discount[offered])
    return Money(table(np.ones_like(offered), sample.gross), coded * sample.menu)


def linear_dml(sample: Sample, today: np.ndarray, amount: np.ndarray | None = None) -> np.ndarray:
    """EconML: additive effects, linear in the features, around its own models of outcome and coupon.

    Where the menu has a 0, each step up it has its own effect; elsewhere one slope serves. The final
    regression is a ridge, tuned on held-out customers.
    """
    from econml.dml import DML

    scaled, is_purchase = Scaled(sample.features), amount is None
    inputs, rows = scaled(sample.features), scaled(today)
    outcome, weight = (sample.purchased, None) if amount is None else (amount, sample.weight)
    doses = sample.menu[:, None] if sample.menu[0] else np.tri(len(sample.menu))[:, 1:]
    doses = doses / doses.std(axis=0)
    kind = lightgbm.LGBMClassifier if is_purchase else lightgbm.LGBMRegressor
    ridge = Ridge(fit_intercept=False, solver="cholesky")
    penalties = {"alpha": np.geomspace(1e3, 1e6, 5) * (1 if weight is None else weight.mean())}
    model = DML(
        model_final=GridSearchCV(ridge, penalties, cv=2),
        featurizer=FunctionTransformer(_with_constant),
        fit_cate_intercept=False,
        model_y=tuned(kind, inputs, outcome, sample.fold, weight),
        model_t=_EachColumn(
            [
                tuned(lightgbm.LGBMRegressor, inputs, dose, sample.fold, weight)
                for dose in doses[sample.place].T
            ]
        ),
        discrete_outcome=is_purchase,
        cv=[(np.flatnonzero(sample.fold != k), np.flatnonzero(sample.fold == k)) for k in range(FOLDS)],
        random_state=0,
    ).fit(outcome, doses[sample.place], X=inputs, sample_weight=weight, inference=None)
    usual = [
        fold.predict_proba(rows)[:, 1] if is_purchase else fold.predict(rows) for fold in model.models_y[0]
    ]
    usual_dose = np.mean([fold.predict(rows) for fold in model.models_t[0]], axis=0)
    effects = model.const_marginal_effect(rows).reshape(len(rows), -1)
    return (np.mean(usual, axis=0) - (effects * usual_dose).sum(axis=1))[:, None] + effects @ doses.T


def _with_constant(inputs: np.ndarray) -> np.ndarray:
    """So large that the ridge leaves the mean effect alone."""
    return np.column_stack([np.full(len(inputs), 100, np.float32), inputs])


class _EachColumn(RegressorMixin, BaseEstimator):
    """Several outputs, each with a model that was tuned for it."""

    def __init__(self, models: list[Any]) -> None:
        self.models = models

    def fit(self, inputs: np.ndarray, outputs: np.ndarray, sample_weight: np.ndarray | None = None) -> Self:
        columns = outputs.reshape(len(inputs), -1).T
        self.fitted_ = [
            clone(model).fit(inputs, column, sample_weight)
            for model, column in zip(self.models, columns, strict=True)
        ]
        return self

    def predict(self, inputs: np.ndarray) -> np.ndarray:
        return np.column_stack([model.predict(inputs) for model in self.fitted_])


def meta_learner(
    sample: Sample, today: np.ndarray, amount: np.ndarray | None = None, kind: str = "X"
) -> np.ndarray:
    """causalml: each coupon's effect over the smallest, added to a baseline from all rows."""
    from causalml.inference import meta

    is_purchase, place = amount is None, sample.place
    # Its learners take no weights, so an amount is learned on the thinned rows and scaled back below.
    outcome = sample.purchased if amount is None else amount
    trees = tuned(
        lightgbm.LGBMClassifier if is_purchase else lightgbm.LGBMRegressor,
        sample.features,
        outcome,
        sample.fold,
    )
    effects = lightgbm.LGBMRegressor(**TREES | _EFFECTS)
    learner_class = getattr(meta, f"Base{kind}{'Classifier' if is_purchase else 'Regressor'}")
    if kind in "ST":
        learner = learner_class(trees, control_name=0)
    elif kind == "R":
        learner = learner_class(
            outcome_learner=trees, effect_learner=effects, control_name=0, n_fold=FOLDS, random_state=0
        )
    else:
        learner = learner_class(
            control_outcome_learner=clone(trees),
            treatment_outcome_learner=clone(trees),
            control_effect_learner=clone(effects),
            treatment_effect_learner=clone(effects),
            control_name=0,
        )
    coupon = lightgbm.LGBMClassifier(**TREES | {"n_estimators": 20}).fit(sample.features, place)

    def propensities(features: np.ndarray) -> dict[int, np.ndarray]:
        none, *others = np.transpose(coupon.predict_proba(features))
        return {k: np.clip(chance / (none + chance), 0.01, 0.99) for k, chance in enumerate(others, start=1)}

    learner.fit(X=sample.features, treatment=place, y=outcome, p=propensities(sample.features))
    baseline = clone(trees).fit(with_discount(sample)[0], outcome)
    predict = (lambda rows: baseline.predict_proba(rows)[:, 1]) if is_purchase else baseline.predict
    smallest = for_each_offer(predict, today, sample.menu[:1])
    table = np.hstack([smallest, smallest + learner.predict(today, p=propensities(today))])
    if is_purchase:
        return table
    # On thinned rows, an amount is too large by the same factor as the chance of a purchase.
    thinned = np.clip(lightgbm_purchases(sample, today), 1e-4, 1 - 1e-4)
    return table * _unthinned(thinned, sample) / thinned


def _by_parts(
    purchases: Callable[[Sample, np.ndarray], np.ndarray], sample: Sample, today: np.ndarray
) -> Money:
    chances, each = _unthinned(purchases(sample, today), sample), money_of_a_purchase(sample, today)
    return Money(chances * each.gross, chances * each.discount)


def _directly(regress: Callable[..., np.ndarray], sample: Sample, today: np.ndarray) -> Money:
    gross, discount = (
        np.maximum(regress(sample, today, amount), 0) for amount in (sample.gross, sample.redeemed)
    )
    return Money(gross, discount * (sample.menu > 0))


def _unthinned(chances: np.ndarray, sample: Sample) -> np.ndarray:
    return expit(logit(np.clip(chances, 1e-4, 1 - 1e-4)) + np.log(sample.kept))


RIVALS: dict[str, Callable[[Sample, np.ndarray], Money]] = {
    "lightgbm": partial(_by_parts, lightgbm_purchases),
    # Neither size of tree is the better one on every case.
    "lightgbm-shallow": partial(_by_parts, partial(lightgbm_purchases, num_leaves=6)),
    "lightgbm-direct": lightgbm_direct,
    "econml": partial(_by_parts, linear_dml),
    "econml-direct": partial(_directly, linear_dml),
    **{f"causalml-{kind}": partial(_by_parts, partial(meta_learner, kind=kind)) for kind in "STXR"},
    "causalml-direct": partial(_directly, meta_learner),
}
