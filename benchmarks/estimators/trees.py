"""The LightGBM models that the rivals share."""

from collections.abc import Callable
from typing import Any

import lightgbm
import numpy as np
from scipy.stats import f_oneway

from benchmarks.estimators.features import Sample
from benchmarks.estimators.truth import Money

TREES: dict[str, Any] = {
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


def tuned(
    kind: Any,
    inputs: np.ndarray,
    label: np.ndarray,
    fold: np.ndarray,
    weight: np.ndarray | None = None,
    **settings: Any,
) -> Any:
    """An unfitted model with as many trees as help on a third of the customers."""
    seen, weight = fold != 0, np.ones(len(label)) if weight is None else weight
    probe = kind(n_estimators=400, **TREES | settings).fit(
        inputs[seen],
        label[seen],
        sample_weight=weight[seen],
        eval_set=[(inputs[~seen], label[~seen])],
        eval_sample_weight=[weight[~seen]],
        callbacks=[lightgbm.early_stopping(15, verbose=False)],
    )
    return kind(n_estimators=max(probe.best_iteration_, 1), **TREES | settings)


def with_discount(sample: Sample) -> tuple[np.ndarray, dict[str, Any]]:
    """The features and then the discount, with the setting that makes a model rise with the latter."""
    inputs = np.column_stack([sample.features, sample.discount.astype(np.float32)])
    return inputs, {"monotone_constraints": [0] * sample.features.shape[1] + [1]}


def for_each_offer(
    predict: Callable[[np.ndarray], np.ndarray], today: np.ndarray, menu: np.ndarray
) -> np.ndarray:
    offers = (np.column_stack([today, np.full(len(today), discount, np.float32)]) for discount in menu)
    return np.column_stack([predict(rows) for rows in offers])


def money_of_a_purchase(sample: Sample, today: np.ndarray) -> Money:
    """The gross and the discount of a customer who buys."""
    bought = sample.orders > 0
    features, gross, place = sample.features[bought], sample.gross[bought], sample.place[bought]
    model = tuned(lightgbm.LGBMRegressor, features, gross, sample.fold[bought], objective="gamma")
    model.fit(features, gross)
    table = np.outer(model.predict(today), _offer_factors(gross / model.predict(features), place))

    rows, (inputs, rising) = bought & (sample.discount > 0), with_discount(sample)
    share = np.clip(sample.redeemed[rows] / (sample.discount[rows] * sample.gross[rows]), 0, 1)
    weight = sample.gross[rows] / gross.mean()
    model = tuned(
        lightgbm.LGBMRegressor,
        inputs[rows],
        share,
        sample.fold[rows],
        weight,
        objective="cross_entropy",
        **rising,
    )
    model.fit(inputs[rows], share, weight)
    return Money(table, table * sample.menu * for_each_offer(model.predict, today, sample.menu))


def _offer_factors(ratio: np.ndarray, place: np.ndarray) -> np.ndarray:
    """Each offer's mean ratio if they clearly differ, else one for all: noise here moves every plan."""
    if f_oneway(*(ratio[place == k] for k in np.unique(place))).pvalue > 0.01:
        return np.full(place.max() + 1, ratio.mean())
    return np.bincount(place, ratio) / np.bincount(place)
