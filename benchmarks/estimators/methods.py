"""The methods compared. Each fits a sample, and returns what predicts every coupon's probability.

The libraries get what helps them: the same features, log-scaled where a model is linear, trees tuned on
held-out customers, and their probabilities corrected for the sampling.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import lightgbm
import numpy as np
from scipy.special import expit, logit

from benchmarks.estimators.scoring import probabilities_of
from benchmarks.estimators.shop import MENU, NOMINAL
from promocycle.response.sample import FOLDS, Sample
from promocycle.response.terms import Terms
from promocycle.response.training import fit

Predictor = Callable[[np.ndarray], np.ndarray]

_TREES = {
    "num_leaves": 15,
    "learning_rate": 0.1,
    "min_child_samples": 200,
    "reg_lambda": 20,
    "max_bin": 63,
    "force_col_wise": True,
    "verbose": -1,
    "n_jobs": 1,
    "random_state": 0,
}


def ours(sample: Sample, estimator: str) -> Predictor:
    return partial(probabilities_of, fit(sample, NOMINAL, estimator).model)


def lightgbm_with_discount(sample: Sample) -> Predictor:
    """One classifier with the discount as a feature, constrained to rise with it."""
    inputs = np.column_stack([sample.features, sample.discount])
    rising = [0] * sample.features.shape[1] + [1]
    model = _tuned(lightgbm.LGBMClassifier, inputs, sample.purchased, sample, monotone_constraints=rising)
    model.fit(inputs, sample.purchased)

    def predict(features: np.ndarray) -> np.ndarray:
        coupons = (np.column_stack([features, np.full(len(features), discount)]) for discount in MENU)
        return _unsampled(np.column_stack([model.predict_proba(rows)[:, 1] for rows in coupons]), sample)

    return predict


def linear_dml(sample: Sample) -> Predictor:
    """EconML: an additive effect, linear in the terms, around its own models of purchase and discount."""
    from econml.dml import LinearDML

    terms = Terms.learn(sample)
    inputs = terms.matrix(sample.features)[:, 1:]
    model = LinearDML(
        model_y=_tuned(lightgbm.LGBMClassifier, inputs, sample.purchased, sample),
        model_t=_tuned(lightgbm.LGBMRegressor, inputs, sample.discount, sample),
        discrete_outcome=True,
        cv=[
            (np.flatnonzero(sample.fold != fold), np.flatnonzero(sample.fold == fold))
            for fold in range(FOLDS)
        ],
        random_state=0,
    ).fit(sample.purchased, sample.discount, X=inputs, inference=None)

    def predict(features: np.ndarray) -> np.ndarray:
        rows = terms.matrix(features)[:, 1:]
        purchase = np.mean([fold.predict_proba(rows)[:, 1] for fold in model.models_y[0]], axis=0)
        discount = np.mean([fold.predict(rows) for fold in model.models_t[0]], axis=0)
        slope = model.const_marginal_effect(rows).reshape(-1, 1)
        return _unsampled(purchase[:, None] + slope * (MENU - discount[:, None]), sample)

    return predict


def meta_learner(sample: Sample, kind: str) -> Predictor:
    """causalml: each coupon's effect over the smallest, added to a classifier's baseline."""
    from causalml.inference import meta

    classifier = _tuned(lightgbm.LGBMClassifier, sample.features, sample.purchased, sample)
    effects = lightgbm.LGBMRegressor(
        **_TREES | {"num_leaves": 4, "n_estimators": 40, "min_child_samples": 1000}
    )
    learner = {
        "S": lambda: meta.BaseSClassifier(classifier, control_name=0),
        "T": lambda: meta.BaseTClassifier(classifier, control_name=0),
        "X": lambda: meta.BaseXClassifier(classifier, effects, control_name=0),
        "R": lambda: meta.BaseRClassifier(classifier, effects, control_name=0, n_fold=FOLDS, random_state=0),
    }[kind]()
    level = np.searchsorted(MENU, sample.discount - 1e-9)
    inputs = np.column_stack([sample.features, level])
    baseline = lightgbm.LGBMClassifier(**classifier.get_params()).fit(inputs, sample.purchased)
    coupon = lightgbm.LGBMClassifier(**_TREES | {"n_estimators": 20}) if kind in "XR" else None

    def propensities(features: np.ndarray) -> dict[str, Any]:
        if coupon is None:
            return {}
        chances = coupon.predict_proba(features)
        return {
            "p": {
                k: np.clip(chances[:, k] / (chances[:, 0] + chances[:, k]), 0.01, 0.99)
                for k in range(1, len(MENU))
            }
        }

    if coupon is not None:
        coupon.fit(sample.features, level)
    learner.fit(X=sample.features, treatment=level, y=sample.purchased, **propensities(sample.features))

    def predict(features: np.ndarray) -> np.ndarray:
        smallest = baseline.predict_proba(np.column_stack([features, np.zeros(len(features))]))[:, 1:]
        lifts = learner.predict(features, **(propensities(features) if kind == "X" else {}))
        return _unsampled(np.hstack([smallest, smallest + lifts]), sample)

    return predict


def _tuned(kind: Any, inputs: np.ndarray, label: np.ndarray, sample: Sample, **settings: Any) -> Any:
    """An unfitted model with as many trees as help on a third of the customers."""
    seen = sample.fold != 0
    probe = kind(n_estimators=400, **_TREES, **settings).fit(
        inputs[seen],
        label[seen],
        eval_set=[(inputs[~seen], label[~seen])],
        callbacks=[lightgbm.early_stopping(15, verbose=False)],
    )
    return kind(n_estimators=max(probe.best_iteration_, 1), **_TREES, **settings)


def _unsampled(probabilities: np.ndarray, sample: Sample) -> np.ndarray:
    return expit(logit(np.clip(probabilities, 1e-4, 1 - 1e-4)) + sample.log_odds_correction)


METHODS: dict[str, Callable[[Sample], Predictor]] = {
    "orthogonal": partial(ours, estimator="orthogonal"),
    "paper": partial(ours, estimator="paper"),
    "lightgbm": lightgbm_with_discount,
    "econml": linear_dml,
    **{f"causalml-{kind}": partial(meta_learner, kind=kind) for kind in "STXR"},
}
