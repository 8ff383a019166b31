"""Each mechanism of the estimator, and what takes its place when it is off. The product has no switches."""

from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import Any
from unittest.mock import patch

import numpy as np

from promocycle.response.fit import (
    amounts,
    boosting,
    design,
    doses,
    effects,
    empirical_bayes,
    r_learner,
    training,
)
from promocycle.response.fit.empirical_bayes import Prior
from promocycle.response.tracking import drift, levels


@dataclass(frozen=True)
class Mechanism:
    """`cases` are those that it is meant for. One of `tracking` needs no new fit."""

    owner: Any
    name: str
    without: Any
    cases: tuple[str, ...]

    @property
    def is_tracking(self) -> bool:
        return self.owner in (drift, levels)

    def off(self) -> AbstractContextManager[Any]:
        return patch.object(self.owner, self.name, self.without)


def _nothing(*_: Any) -> list[Any]:
    return []


def _no_prior(_sample: Any, terms: design.Design, *_: Any) -> Prior:
    return Prior(np.zeros(len(terms.terms)), np.zeros((len(terms.terms), 0)))


def _mean_offer(_doses: Any, _booster: Any, weight: Any, sent: Any, group: Any, _asked: Any) -> Any:
    return np.average(sent[group], axis=0, weights=weight[group])


MECHANISMS = {
    "coupon-history": Mechanism(
        design.Design, "of_past_coupons", lambda self, _: np.zeros(len(self.terms), bool), ("targeted",)
    ),
    "trees": Mechanism(boosting, "trees_of", lambda _: (), ("hurdle",)),
    "propensities": Mechanism(r_learner, "_propensities", _mean_offer, ("targeted",)),
    "confounding-weights": Mechanism(
        r_learner, "_row_weights", lambda rows, *_: np.ones(len(rows)), ("hidden-targeting",)
    ),
    "bends": Mechanism(
        doses.Doses, "departures", property(lambda self: [0 * self.line[:, None]]), ("mixed-offers",)
    ),
    "single-index": Mechanism(effects, "_fit_index", lambda *_: ([], False), ("ordinary",)),
    "powers": Mechanism(effects, "_fit_powers", _nothing, ("hurdle",)),
    "narrow-menu": Mechanism(doses, "_WIDE_MENU", 1e-9, ("reference", "targeted")),
    "who-responds-prior": Mechanism(training, "index_prior", _no_prior, ("one-coupon",)),
    "interactions": Mechanism(effects, "_uncorrelated_shapes", _nothing, ("ordinary",)),
    "persistent-directions": Mechanism(
        training, "persistent_directions", lambda *_: np.zeros((1, 0)), ("hurdle",)
    ),
    "money-directions": Mechanism(training, "_direction", lambda line: 0 * line[1:, None], ("mixed-offers",)),
    "own-column-priors": Mechanism(design.Design, "own_columns", _nothing, ("ordinary",)),
    "winsorising": Mechanism(amounts, "_capped", np.array, ("wholesale",)),
    "plausible-sizes": Mechanism(empirical_bayes, "_LARGEST_VARIANCE", 1e4, ("600-purchases",)),
    "trend": Mechanism(drift, "_TRENDS", (0.0,), ("declining",)),
    "faults": Mechanism(drift, "_FAULT_CHANCE", 1e-30, ("day-thrice",)),
    "pooling": Mechanism(levels, "_FEWEST_ORDERS", 1e-9, ("tiny-orders-back",)),
    "weekly-levels": Mechanism(levels, "_is_one_weekday", _nothing, ("1500-purchases", "ordinary")),
    "gap-check": Mechanism(levels, "_recent_gap", _nothing, ("tiny-orders-back",)),
}
