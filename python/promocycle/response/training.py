"""Fits a model to a sample with either estimator."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from promocycle.response.boosting import Booster
from promocycle.response.drivers import find_drivers
from promocycle.response.model import ResponseModel
from promocycle.response.orthogonal import OrthogonalFit
from promocycle.response.paper import fit_paper
from promocycle.response.sample import Sample
from promocycle.response.sensitivity import Experiment

_ROWS_TO_MEASURE_TARGETING = 30_000


@dataclass(frozen=True)
class Fit:
    """`fold_models[k]` never saw the customers of fold k. `drivers` maps features to coefficients."""

    model: ResponseModel
    fold_models: Sequence[ResponseModel]
    drivers: dict[str, float]


def fit(sample: Sample, nominal_discount: float, estimator: str = "orthogonal") -> Fit:
    """Raises NotTrainable if the sample cannot give a model."""
    sample.require_trainable()
    if estimator == "paper":
        estimate = fit_paper(sample, nominal_discount)
        alpha, _ = estimate.model.score(sample.features)
        excess = sample.discount - nominal_discount
        experiment = Experiment(sample, alpha.astype(float), excess, estimate.model.typical_beta)
    elif estimator == "orthogonal":
        steps = OrthogonalFit(sample, nominal_discount)
        experiment = steps.experiment()
        estimate = steps.estimate(experiment)
    else:
        raise ValueError(f"Unknown estimator {estimator!r}.")
    # Only now: every fit above needs log odds on the scale of the sample.
    correction = sample.log_odds_correction
    return Fit(
        estimate.model.shifted(correction),
        [model.shifted(correction) for model in estimate.fold_models],
        find_drivers(experiment),
    )


def discount_r2(sample: Sample) -> float | None:
    """The share of the discount's variance that the features explain, on held-out customers."""
    sample = sample.take(np.arange(0, len(sample), 1 + len(sample) // _ROWS_TO_MEASURE_TARGETING))
    held_out = sample.fold == 0
    if held_out.all() or len(np.unique(sample.discount[held_out])) < 2:
        return None
    expected = Booster(sample).expected_discount(sample.weight, ~held_out, held_out)
    discount, weight = sample.discount[held_out], sample.weight[held_out]
    variance = weight @ (discount - np.average(discount, weights=weight)) ** 2
    return max(0.0, float(1 - weight @ (discount - expected) ** 2 / variance))
