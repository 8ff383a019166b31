"""What defines a simulated retailer."""

from dataclasses import dataclass, replace
from datetime import date
from typing import Any, Literal, Self

import numpy as np

# The discount, and the reference, at which `purchase_rate` holds.
ANCHOR = 0.15


@dataclass(frozen=True)
class Seeded:
    """What the specs of all simulators share."""

    customers: int = 10_000
    seed: int = 0

    def but(self, **changes: Any) -> Self:
        return replace(self, **changes)

    def random(self, stream: str, day: int = 0) -> np.random.Generator:
        """Draws that depend on the seed, the purpose and the day alone, so all policies share them."""
        return np.random.default_rng([self.seed, day, *stream.encode()])


@dataclass(frozen=True)
class RetailerSpec(Seeded):
    first_day: date = date(2025, 1, 6)
    discounts: tuple[float, ...] = (0.10, 0.12, 0.15, 0.17, 0.20)

    # Mean chance of an order in a day.
    purchase_rate: float = 0.01
    # Mean slope of the log-odds in today's discount, and how far customers differ (sd of its log).
    sensitivity: float = 6.0
    sensitivity_spread: float = 0.5
    # `hurdle`: a customer responds in one step, once the discount clears a hurdle of their own.
    response_form: Literal["logistic", "hurdle"] = "logistic"
    # Mean fall of the log-odds per unit of the largest discount of the last `memory_days`; 0 is off.
    reference_effect: float = 5.0
    memory_days: int = 7
    # Extra slope, as a multiple of the customer's sensitivity, on the part of a discount above that largest.
    gain_seeking: float = 0.0
    # Daily change in everyone's log-odds, and the sd of a shock that lasts one day.
    drift: float = 0.0
    daily_shock: float = 0.0

    order_value: float = 120.0
    redemption_share: float = 1.0
    uncontactable_share: float = 0.0
    # Orders from before the first day, which let spend features tell loyal customers apart.
    past_order_days: int = 360

    # Who chose the coupons of the history. `own` is the incumbent until the product can take over.
    logged_by: Literal["incumbent", "random", "targeted", "own"] = "incumbent"
    cohort_share: float = 0.1
    # The history is `warm_up_days`, in which the features' windows fill, then `training_days`.
    warm_up_days: int = 28
    training_days: int = 56
