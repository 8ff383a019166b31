"""How a shop's customers answer an offer, and the money that follows in expectation.

Planned orders are Poisson, and come with or without a coupon. A customer who sees the coupon may place one
extra order, which carries the code. Failing that, they may use the code on a planned order.
"""

from dataclasses import dataclass

import numpy as np

from promocycle.simulation.retailer.population import Floats, sigmoid
from promocycle.simulation.shop.customers import Customers
from promocycle.simulation.shop.spec import ShopSpec

# The chance of seeing the coupon in the subject line of an unread email.
GLANCE_CHANCE = 0.25
_STEP_WIDTH = 0.012
# With each such rise in its worth, a code is forgotten e times less often.
_MEMORABLE = 0.15


@dataclass(frozen=True)
class Response:
    """Customers × offers: what a coupon does to someone who sees it. It never changes."""

    # The share of the customer's pull that the offer brings.
    dose: Floats
    # The chance of using the code on a planned order.
    use_chance: Floats
    # The mean basket of an order with the code, before any top-up; then its mean gross and discount.
    basket: Floats
    gross: Floats
    discount: Floats


@dataclass(frozen=True)
class Truth:
    """Customers × offers: true expectations for the week of one mailing."""

    orders: Floats
    gross: Floats
    discount: Floats
    # The chance that the code is used.
    redemptions: Floats
    # The gross that later weeks lose, as its orders were brought forward.
    borrowed: Floats


def response_of(people: Customers) -> Response:
    spec = people.spec
    worth = np.column_stack([offer.worth(people.order_value) for offer in spec.offers])
    basket = people.order_value[:, None] * (1 + spec.stock_up * worth)
    orders = [offer.expected_order(column) for offer, column in zip(spec.offers, basket.T, strict=True)]
    gross, discount = (np.column_stack(columns) for columns in zip(*orders, strict=True))
    rise = _rise(spec, worth, people.threshold[:, None])
    dose = spec.first_step + (1 - spec.first_step) * rise
    use_chance = 1 - people.forgetfulness[:, None] * np.exp(-worth / _MEMORABLE)
    return Response(dose * (worth > 0), use_chance * (worth > 0), basket, gross, discount)


def seen_chance(people: Customers) -> Floats:
    return people.read_chance + (1 - people.read_chance) * GLANCE_CHANCE


def truth_of(people: Customers, response: Response, planned: Floats, extra_chance: Floats) -> Truth:
    """`planned` is each customer's mean of planned orders; `extra_chance` is for those who see the coupon."""
    seen, usual, planned = seen_chance(people)[:, None], people.order_value[:, None], planned[:, None]
    extra = seen * extra_chance
    coded = extra + (seen - extra) * -np.expm1(-planned) * response.use_chance
    orders = planned + extra
    return Truth(
        orders=orders,
        gross=(orders - coded) * usual + coded * response.gross,
        discount=coded * response.discount,
        redemptions=coded,
        borrowed=people.spec.borrowed_share * extra * usual,
    )


def _rise(spec: ShopSpec, worth: Floats, threshold: Floats) -> Floats:
    if spec.dose == "step":
        return sigmoid((worth - threshold) / _STEP_WIDTH)
    way = np.minimum(worth / threshold, 1)
    return np.sqrt(way) if spec.dose == "root" else np.maximum(2 * way - 1, 0)
