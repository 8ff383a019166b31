"""The customers of a simulated retailer: traits that never change, and that no log states."""

from datetime import timedelta
from functools import cached_property

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from promocycle.keys import customer_key
from promocycle.simulation.retailer.spec import RetailerSpec, Seeded

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]
Rows = NDArray[np.intp]

# Shopping intent comes and goes: a spell starts and ends with these daily chances.
SPELL_STARTS, SPELL_ENDS = 0.03, 0.25
SPELL_SHARE = SPELL_STARTS / (SPELL_STARTS + SPELL_ENDS)
SPELL_LOG_ODDS = 1.6
# The sd of the log of a basket, around the customer's own mean.
BASKET_SPREAD = 0.45

_REGIONS = np.array(["north", "south", "east", "west"])


def sigmoid(log_odds: Floats) -> Floats:
    return 1 / (1 + np.exp(-log_odds))


def mean_one_lognormal(normal: Floats, spread: float) -> Floats:
    return np.exp(spread * normal - spread**2 / 2)


class Roster:
    """The customers of any simulator, as far as their logs need them."""

    order_value: Floats
    sale_discount: Floats

    def __init__(self, spec: Seeded) -> None:
        self.spec = spec
        self.ids = pa.array([f"C{number:07d}" for number in range(spec.customers)], pa.string())

    @cached_property
    def keys(self) -> NDArray[np.int64]:
        """Each customer's `customer_key`."""
        return np.array([customer_key(name) for name in self.ids.to_pylist()], dtype=np.int64)

    @cached_property
    def _key_order(self) -> Rows:
        return np.argsort(self.keys)

    def rows_of(self, keys: NDArray[np.int64]) -> Rows:
        """Where the customers with these keys stand in every array of the simulator."""
        return self._key_order[np.searchsorted(self.keys, keys, sorter=self._key_order)]


class Population(Roster):
    spec: RetailerSpec

    def __init__(self, spec: RetailerSpec) -> None:
        super().__init__(spec)
        random, size = spec.random("traits"), spec.customers
        self.loyalty, self.bargain_hunting, email_habit, basket = random.standard_normal((4, size))
        self.tenure_days = spec.past_order_days + random.integers(1, 1500, size)
        self.is_contactable = random.random(size) >= spec.uncontactable_share
        self.region = random.integers(len(_REGIONS), size=size)

        hunting = self.bargain_hunting
        self.order_value = spec.order_value * mean_one_lognormal(basket, 0.25)
        self.sensitivity = spec.sensitivity * mean_one_lognormal(_capped(hunting), spec.sensitivity_spread)
        self.hurdle = np.clip(0.145 + 0.02 * hunting, 0.11, 0.185)
        self.reference_effect = spec.reference_effect * mean_one_lognormal(hunting, 0.2)
        self.log_odds = _at_rate(0.7 * self.loyalty - 0.2 * hunting, spec.purchase_rate)
        self.usual_rate = _usual_rate(self.log_odds)

        self.open_log_odds = -1.4 + 1.1 * hunting + 0.3 * email_habit
        self.visit_rate = 0.06 * mean_one_lognormal(self.loyalty, 0.6)
        self.sale_discount = 0.4 * sigmoid(hunting - 0.5)
        self.past_orders = random.binomial(spec.past_order_days, self.usual_rate)

    def table(self) -> pa.Table:
        first_joined = np.datetime64(self.spec.first_day - timedelta(days=1))
        return pa.table(
            {
                "customer_id": self.ids,
                "joined_on": first_joined - self.tenure_days,
                "is_contactable": self.is_contactable,
                "region": pa.array(_REGIONS).take(self.region),
            }
        )


def _capped(normal: Floats) -> Floats:
    """Keeps a handful of extreme customers from carrying the whole result."""
    return np.minimum(normal, 2.5)


def _usual_rate(log_odds: Floats) -> Floats:
    return (1 - SPELL_SHARE) * sigmoid(log_odds) + SPELL_SHARE * sigmoid(log_odds + SPELL_LOG_ODDS)


def _at_rate(log_odds: Floats, rate: float) -> Floats:
    """Shifts everyone's log-odds until the mean chance of an order is `rate`."""
    shifted = log_odds + np.log(rate)
    for _ in range(12):
        shifted += np.log(rate / _usual_rate(shifted).mean())
    return shifted
