"""Predictions for customers a model never saw, and the test of a new model against the current one."""

from collections.abc import Sequence
from dataclasses import fields

import numpy as np

from promocycle.response.forecast import TRAITS, Forecast
from promocycle.response.logistic import log_losses
from promocycle.response.model import ResponseModel
from promocycle.response.sample import MIN_PURCHASES, Array, Sample

# "Clearly worse" is worse beyond chance, and by enough to matter.
_STANDARD_ERRORS = 3.0
_RELATIVE_LOSS = 0.01


def held_out_traits(fold_models: Sequence[ResponseModel], sample: Sample) -> dict[str, Array]:
    """Each row's, from the model that did not see its customer."""
    traits = {name: np.zeros(len(sample)) for name in TRAITS}
    for fold, model in enumerate(fold_models):
        rows = sample.fold == fold
        for name, values in model.traits(sample.features[rows]).items():
            traits[name][rows] = values
    return traits


def held_out_forecast(
    fold_models: Sequence[ResponseModel], sample: Sample, traits: dict[str, Array] | None = None
) -> Forecast:
    """For the coupon that each row was sent."""
    traits = traits or held_out_traits(fold_models, sample)
    forecasts = [model.offers.at(*sample.coupons).forecast(traits, paired=True) for model in fold_models]
    parts = ([getattr(one, part.name) for one in forecasts] for part in fields(Forecast))
    return Forecast(*(np.choose(sample.fold, by_fold) for by_fold in parts))


def held_out_lift(fold_models: Sequence[ResponseModel], sample: Sample) -> tuple[Array, Array]:
    """What each row's coupon adds to the log odds under the smallest, and the log odds themselves."""
    traits, curves = held_out_traits(fold_models, sample), [model.offers for model in fold_models]
    sent = np.choose(sample.fold, [one.at(*sample.coupons).log_odds(traits, paired=True) for one in curves])
    least = np.choose(sample.fold, [one.at(one.discounts[:1]).log_odds(traits)[0] for one in curves])
    return sent - least, sent


def clear_loss(
    fold_models: Sequence[ResponseModel],
    current: ResponseModel,
    sample: Sample,
    is_new: Array,
    current_features: Array | None = None,
) -> float | None:
    """By what share the new model's log loss exceeds the current one's, if it is clearly worse.

    Both are judged on rows they did not see: the rows `is_new`, which follow the current model's
    training window, each predicted by the fold model that held it out. `current_features` are the rows as
    the current model reads them, if not as the new one does.
    """
    purchased = sample.purchased[is_new]
    if min(purchased.sum(), (1 - purchased).sum()) < MIN_PURCHASES:
        return None
    traits = current.traits(sample.features if current_features is None else current_features)
    now = current.offers.at(*sample.coupons).log_odds(traits, paired=True)
    new_loss, current_loss = (
        sample.weight[is_new] * log_losses(log_odds[is_new], purchased)
        for log_odds in (held_out_lift(fold_models, sample)[1], now)
    )
    _, customer = np.unique(sample.customer_key[is_new], return_inverse=True)
    by_customer = np.bincount(customer, new_loss - current_loss)
    standard_error = by_customer.std() * np.sqrt(len(by_customer))
    is_clear = by_customer.sum() > max(_STANDARD_ERRORS * standard_error, _RELATIVE_LOSS * current_loss.sum())
    return float(by_customer.sum() / current_loss.sum()) if is_clear else None
