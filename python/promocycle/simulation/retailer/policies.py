"""Coupon policies that need no model, and the histories that they write."""

from collections.abc import Callable, Iterator

import numpy as np

from promocycle.simulation.retailer.logs import Offers, Tables, combine
from promocycle.simulation.retailer.population import Floats
from promocycle.simulation.retailer.retailer import Day, Retailer

Policy = Callable[[Retailer], Offers]

# A cluster's place on the menu, 0 to 1. Rows: new to long-standing. Columns: low to high spend.
_CLUSTER_LEVELS = np.array([[1.0, 0.75, 0.5], [0.75, 0.5, 0.25], [0.5, 0.25, 0.0]])
_ADJUSTED_SHARE = 0.2


def flat(discount: float) -> Policy:
    return lambda retailer: Offers(np.full(retailer.spec.customers, discount))


def uniform(retailer: Retailer) -> Offers:
    """Everyone gets an independent, uniformly random coupon."""
    size = retailer.spec.customers
    return Offers(retailer.random("uniform").choice(retailer.spec.discounts, size), np.ones(size, bool))


def incumbent(retailer: Retailer) -> Offers:
    """One coupon for each cluster of tenure and past spend; each day a fifth are moved one step."""
    people, spec = retailer.people, retailer.spec
    tenure = (people.tenure_days - spec.past_order_days) // 500
    usual_spend = max(spec.past_order_days, 1) * spec.purchase_rate * spec.order_value
    spend = np.digitize(people.past_orders * people.order_value / usual_spend, [0.45, 1.1])
    luck = retailer.random("incumbent").random(spec.customers, dtype=np.float32)
    step = (luck < _ADJUSTED_SHARE / 2).astype(int) - (luck > 1 - _ADJUSTED_SHARE / 2)
    return Offers(_from_menu(retailer, _CLUSTER_LEVELS[tenure, spend] * (len(spec.discounts) - 1) + step))


def targeted(retailer: Retailer) -> Offers:
    """More for whoever left a cart lately and less for frequent buyers, with noise: confounded logs."""
    people, spec = retailer.people, retailer.spec
    usual_orders = max(spec.past_order_days, 1) * spec.purchase_rate
    level = (
        0.6
        + 0.3 * (retailer.days_since_cart <= 3)
        - 0.15 * np.minimum(people.past_orders / usual_orders, 3)
        + 0.25 * retailer.random("targeted").standard_normal(spec.customers)
    )
    return Offers(_from_menu(retailer, level * (len(spec.discounts) - 1)))


def with_cohort(policy: Policy, share: float) -> Policy:
    """`policy`, except that a fixed share of customers gets a uniformly random coupon every day."""

    def offers(retailer: Retailer) -> Offers:
        in_cohort = retailer.spec.random("cohort").random(retailer.spec.customers) < share
        return Offers(np.where(in_cohort, uniform(retailer).discount, policy(retailer).discount), in_cohort)

    return offers


def run(retailer: Retailer, policy: Policy, days: int) -> Iterator[Day]:
    for _ in range(days):
        yield retailer.advance(policy(retailer))


def history_days(retailer: Retailer, days: int | None = None) -> Iterator[Day]:
    """Advances under the spec's logging policy: by default, through its whole history."""
    spec = retailer.spec
    chosen = targeted if spec.logged_by == "targeted" else incumbent
    policy = uniform if spec.logged_by == "random" else with_cohort(chosen, spec.cohort_share)
    return run(retailer, policy, spec.warm_up_days + spec.training_days if days is None else days)


def history(retailer: Retailer, days: int | None = None) -> Tables:
    """The input tables that `history_days` writes, with the customers and their earlier orders."""
    return combine([retailer.opening_tables(), *(day.tables for day in history_days(retailer, days))])


def _from_menu(retailer: Retailer, place: Floats) -> Floats:
    return np.take(retailer.spec.discounts, np.rint(place).astype(int), mode="clip")
