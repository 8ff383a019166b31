"""Predictions for customers a model never saw, and the test of a new model against the current one."""

from collections.abc import Sequence

import numpy as np

from promocycle.response.logistic import log_losses
from promocycle.response.model import ResponseModel
from promocycle.response.sample import MIN_PURCHASES, Array, Sample

# "Clearly worse" is worse beyond chance, and by enough to matter.
_STANDARD_ERRORS = 3.0
_RELATIVE_LOSS = 0.01


def held_out_scores(fold_models: Sequence[ResponseModel], sample: Sample) -> tuple[Array, Array]:
    """α and β of each row, from the model that did not see its customer."""
    alpha, beta = np.empty(len(sample)), np.empty(len(sample))
    for fold, model in enumerate(fold_models):
        rows = sample.fold == fold
        alpha[rows], beta[rows] = model.score(sample.features[rows])
    return alpha, beta


def clear_loss(
    fold_models: Sequence[ResponseModel], current: ResponseModel, sample: Sample, is_new: Array
) -> float | None:
    """By what share the new model's log loss exceeds the current one's, if it is clearly worse.

    Both are judged on rows they did not see: the rows `is_new`, which follow the current model's
    training window, each predicted by the fold model that held it out.
    """
    purchased = sample.purchased[is_new]
    if min(purchased.sum(), (1 - purchased).sum()) < MIN_PURCHASES:
        return None
    excess = sample.discount - current.nominal_discount
    new_loss, current_loss = (
        sample.weight[is_new] * log_losses((alpha + excess * beta)[is_new], purchased)
        for alpha, beta in (held_out_scores(fold_models, sample), current.score(sample.features))
    )
    _, customer = np.unique(sample.customer_key[is_new], return_inverse=True)
    by_customer = np.bincount(customer, new_loss - current_loss)
    standard_error = by_customer.std() * np.sqrt(len(by_customer))
    is_clear = by_customer.sum() > max(_STANDARD_ERRORS * standard_error, _RELATIVE_LOSS * current_loss.sum())
    return float(by_customer.sum() / current_loss.sum()) if is_clear else None
