"""From a customer's traits to their gain under each reference and coupon."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from promocycle.response.sample import Array


@dataclass(frozen=True)
class Responses:
    """The traits of `ReferenceModel` for some customers."""

    discounts: Sequence[float]
    nominal_discount: float
    alpha: Array
    steady_beta: Array
    gain_slope: Array
    loss_slope: Array

    @property
    def menu(self) -> Array:
        """The discounts as [coupon, 1]."""
        return np.array(self.discounts)[:, None]

    @property
    def bends(self) -> Array:
        return self.gain_slope != self.loss_slope

    def shift(self, reference: Array, discount: Array | float) -> Array:
        """What the coupon and the reference add to `alpha`."""
        rise = discount - reference
        slope = np.where(rise > 0, self.gain_slope, self.loss_slope)
        return (discount - self.nominal_discount) * self.steady_beta + rise * slope

    def probabilities(self, references: Array) -> Array:
        """[reference, coupon, customer], for references given as [reference, customer or 1]."""
        return sigmoid(self.alpha + self.shift(references[:, None], self.menu))

    def gains(self, references: Array, scores: Array) -> Array:
        """Under a very tight budget a purchase can score below 0, and a larger reference would then look
        like a saving. Such purchases count as 0: the gain stays monotone, and no coupon is ever sent to
        put a customer off.
        """
        return np.maximum(scores, 0)[:, None] * self.probabilities(references)


def sigmoid(log_odds: Array) -> Array:
    return 1 / (1 + np.exp(-np.clip(log_odds, -60, 60)))
