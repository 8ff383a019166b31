"""The discounts at which a curve is fitted, and the shapes that a curve over them may take."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from promocycle.response.sample import Array, Sample

_COMMON_SHARE = 0.02
_MOST_LOGGED = 8
_FEWEST_ROWS_FOR_A_STEP = 200
# Discounts this far apart, as a share of their range, have levels that are still alike.
_SMOOTH_REACH = 0.35


@dataclass(frozen=True)
class Doses:
    """`knots` ascend: the menu, and common logged discounts. A curve is straight between them."""

    knots: Array
    is_on_menu: Array
    nominal_discount: float
    # Whether the logs show "no coupon", from which the step to any coupon is free.
    has_step: bool

    @classmethod
    def of(cls, sample: Sample, menu: Sequence[float], nominal_discount: float) -> Self:
        logged, counts = np.unique(sample.discount.round(6), return_counts=True)
        commonest = np.argsort(-counts, kind="stable")[:_MOST_LOGGED]
        common = logged[commonest[counts[commonest] >= _COMMON_SHARE * len(sample)]]
        others = [
            one for one in {*common, logged[0], logged[-1]} if np.abs(np.array(menu) - one).min() > 1e-6
        ]
        knots = np.sort([*menu, *others])
        has_step = bool(logged[0] == 0 and counts[0] >= _FEWEST_ROWS_FOR_A_STEP and len(knots) > 2)
        return cls(knots, np.isin(knots, menu), nominal_discount, has_step)

    def weights(self, discount: Array) -> Array:
        """Rows × knots, such that `weights @ curve` reads the curve at each row's discount."""
        columns = [np.interp(discount, self.knots, unit) for unit in np.eye(len(self.knots))]
        return np.array(columns, dtype=np.float32).T

    @property
    def line(self) -> Array:
        return self.knots - self.nominal_discount

    @property
    def step(self) -> Array:
        return -1.0 * (self.knots == 0)

    def power(self, exponent: int) -> Array:
        return (2 * self._places - 1) ** exponent

    @property
    def plain_shapes(self) -> Array:
        """Knots × shapes that need no evidence: the line, and the step if there is one."""
        return np.column_stack([self.line, *[self.step] * self.has_step])

    @property
    def departures(self) -> list[Array]:
        """The ways to leave those, each as knots × directions: levelling off, any smooth curve, one offer."""
        likeness = np.exp(-(np.subtract.outer(self._places, self._places) ** 2) / (2 * _SMOOTH_REACH**2))
        strengths, directions = np.linalg.eigh(likeness)
        return [self.power(2)[:, None], directions * np.sqrt(strengths.clip(0)), np.eye(len(self.knots))]

    def nearest_line(self, curve: Array) -> tuple[float, float, Array]:
        """The constant and slope of the line nearest to the curve over the menu, and what it leaves."""
        slope, constant = np.polyfit(self.line[self.is_on_menu], curve[self.is_on_menu], 1)
        rest = curve - constant - slope * self.line
        return float(constant), float(slope), rest if np.abs(rest).max() > 1e-9 else np.zeros(len(rest))

    @property
    def _places(self) -> Array:
        """From 0 to 1. Beside a step, "no coupon" stands with the smallest coupon."""
        lowest = self.knots[int(self.has_step)]
        return (self.knots - lowest).clip(0) / (self.knots[-1] - lowest)
