"""The rows that a simulated day leaves in a retailer's systems."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from promocycle.simulation.retailer.population import (
    BASKET_SPREAD,
    Flags,
    Floats,
    Population,
    Roster,
    Rows,
    mean_one_lognormal,
)

Tables = dict[str, pa.Table]

_DAY = 86_400
_EMAIL_EVENTS = pa.array(["open", "click"])
_WEB_EVENTS = pa.array(["page", "product", "cart", "checkout"])


@dataclass(frozen=True)
class Offers:
    """A day's coupons, one per customer. A discount of NaN sends nothing."""

    discount: Floats
    # Set where the coupon was drawn uniformly from the menu.
    is_randomized: Flags | None = None


@dataclass(frozen=True)
class Behaviour:
    """What each customer did on one day."""

    opened: Flags
    opened_yesterdays: Flags
    clicked: Flags
    visited: Flags
    viewed_cart: Flags
    purchased: Flags
    is_shopping: Flags


def combine(parts: Iterable[Tables]) -> Tables:
    """Several days' tables as one table for each input."""
    by_name: dict[str, list[pa.Table]] = {}
    for part in parts:
        for name, table in part.items():
            by_name.setdefault(name, []).append(table)
    return {name: pa.concat_tables(tables) for name, tables in by_name.items()}


def past_orders(people: Population) -> pa.Table:
    spec = people.spec
    random = spec.random("past orders")
    buyers = np.repeat(np.arange(spec.customers), people.past_orders)
    seconds = -random.integers(1, max(spec.past_order_days, 1) * _DAY, len(buyers))
    order = np.argsort(seconds, kind="stable")
    return _orders(
        people,
        buyers[order],
        order_ids=[f"P{number}" for number in range(len(buyers))],
        ordered_at=_instants(spec.first_day, seconds[order]),
        discount=random.choice(spec.discounts, len(buyers)),
        luck=random.standard_normal((3, len(buyers))),
        redeems=random.random(len(buyers)) < spec.redemption_share,
    )


def experiment_arms(people: Population, name: str, is_treated: Flags, first: date, last: date) -> pa.Table:
    rows = np.flatnonzero(people.is_contactable)
    return pa.table(
        {
            "experiment": pa.repeat(name, len(rows)),
            "customer_id": people.ids.take(rows),
            "arm": pa.array(["control", "treated"]).take(is_treated[rows].astype(np.int8)),
            "starts_on": pa.repeat(first, len(rows)),
            "ends_on": pa.repeat(last, len(rows)),
        }
    )


class BrowsingLog:
    """Each table draws from a stream of its own, so it is the same whichever others are asked for."""

    def __init__(self, people: Roster, day: date, behaviour: Behaviour) -> None:
        self._people, self._day, self._did = people, day, behaviour

    def tables(self) -> Tables:
        return {
            "email_events": self._email_events(),
            "web_events": self._web_events(),
            "carts": self._carts(),
        }

    def _email_events(self) -> pa.Table:
        late, opens, clicks = map(
            np.flatnonzero, (self._did.opened_yesterdays, self._did.opened, self._did.clicked)
        )
        rows, counts = np.concatenate([late, opens, clicks]), [len(late), len(opens), len(clicks)]
        return pa.table(
            {
                "customer_id": self._people.ids.take(rows),
                "event_at": session_times(self._day, rows, minutes_in=np.repeat([0, 1, 2], counts)),
                "event_type": _EMAIL_EVENTS.take(np.repeat([0, 0, 1], counts)),
                "sent_on": np.datetime64(self._day) - np.repeat([1, 0, 0], counts),
            }
        )

    def _web_events(self) -> pa.Table:
        did, random = self._did, self._random("views")
        visitors, carts = np.flatnonzero(did.visited), np.flatnonzero(did.viewed_cart)
        shopping = did.is_shopping[visitors]
        by_type = [
            np.repeat(visitors, 1 + random.poisson(0.2 + 0.6 * shopping)),
            np.repeat(visitors, random.poisson(0.2 + 0.8 * shopping)),
            np.repeat(carts, 1 + random.poisson(0.3, len(carts))),
            carts[did.purchased[carts] | (random.random(len(carts)) < 0.15)],
        ]
        rows, kind = np.concatenate(by_type), np.repeat(np.arange(4), [len(part) for part in by_type])
        return pa.table(
            {
                "customer_id": self._people.ids.take(rows),
                "event_at": session_times(
                    self._day, rows, minutes_in=3 + 10 * kind + 9 * random.random(len(rows))
                ),
                "event_type": _WEB_EVENTS.take(kind),
            }
        )

    def _carts(self) -> pa.Table:
        rows, random = np.flatnonzero(self._did.viewed_cart), self._random("carts")
        size, sale = random.standard_normal((2, len(rows)))
        return pa.table(
            {
                "customer_id": self._people.ids.take(rows),
                "snapshot_at": session_times(self._day, rows, minutes_in=33),
                "items": 1 + random.poisson(1.0, len(rows)),
                "value": _basket(self._people, rows, size),
                "sale_discount": _sale_discount(self._people, rows, sale),
            }
        )

    def _random(self, stream: str) -> np.random.Generator:
        return self._people.spec.random(stream, self._day.toordinal())


class DayLog(BrowsingLog):
    _people: Population

    def __init__(self, people: Population, day: date, offers: Offers, behaviour: Behaviour) -> None:
        super().__init__(people, day, behaviour)
        self._offers = offers

    def tables(self) -> Tables:
        return {"coupons": self._coupons(), "orders": self._orders(), **super().tables()}

    def _coupons(self) -> pa.Table:
        offers, spec = self._offers, self._people.spec
        rows = np.flatnonzero(~np.isnan(offers.discount))
        drawn = np.zeros(len(rows), bool) if offers.is_randomized is None else offers.is_randomized[rows]
        perk = self._random("perks").random(spec.customers, dtype=np.float32)[rows]
        return pa.table(
            {
                "customer_id": self._people.ids.take(rows),
                "sent_on": pa.repeat(self._day, len(rows)),
                "discount": offers.discount[rows],
                "is_free_shipping": perk < 0.1,
                "is_stackable": perk > 0.95,
                "is_randomized": drawn,
                "propensity": pa.array(np.full(len(rows), 1 / len(spec.discounts)), mask=~drawn),
            }
        )

    def _orders(self) -> pa.Table:
        buyers = np.flatnonzero(self._did.purchased)
        random, spec = self._random("orders"), self._people.spec
        # Drawn for everyone, so that a customer's basket does not depend on who else buys.
        size = random.standard_normal(spec.customers, dtype=np.float32)[buyers]
        redeems = random.random(spec.customers, dtype=np.float32)[buyers] < spec.redemption_share
        return _orders(
            self._people,
            buyers,
            order_ids=[f"{self._day:%Y%m%d}-{buyer}" for buyer in buyers],
            ordered_at=session_times(self._day, buyers, minutes_in=50),
            discount=np.nan_to_num(self._offers.discount[buyers]),
            luck=np.vstack([size, random.standard_normal((2, len(buyers)))]),
            redeems=redeems,
        )


def session_times(day: date, rows: Rows, minutes_in: Any, days_later: Rows | int = 0) -> pa.Array:
    """A customer's events of one day fall in one session, which starts between 06:00 and 22:00."""
    start = 6 * 3600 + (rows * 7919 + (day.toordinal() + days_later) * 104_729) % (16 * 3600)
    return _instants(day, days_later * _DAY + start + np.asarray(60 * minutes_in, dtype=np.int64))


def _instants(day: date, seconds: NDArray[np.int64]) -> pa.Array:
    midnight = (day - date(1970, 1, 1)).days * _DAY
    return pa.array((midnight + seconds) * 1_000_000, pa.timestamp("us", tz="UTC"))


def _basket(people: Roster, rows: Rows, luck: Floats) -> Floats:
    return np.round(people.order_value[rows] * mean_one_lognormal(luck, BASKET_SPREAD), 2).astype(np.float64)


def _sale_discount(people: Roster, rows: Rows, luck: Floats) -> Floats:
    return np.round(np.clip(people.sale_discount[rows] + 0.1 * luck, 0, 0.7), 2).astype(np.float64)


def _orders(
    people: Population,
    buyers: Rows,
    *,
    order_ids: list[str],
    ordered_at: pa.Array,
    discount: Floats,
    luck: Floats,
    redeems: Flags,
) -> pa.Table:
    size, sale, cost = luck
    gross = _basket(people, buyers, size)
    return orders_table(
        people,
        buyers,
        order_ids=order_ids,
        ordered_at=ordered_at,
        gross=gross,
        coupon_amount=gross * discount * redeems,
        luck=(sale, cost),
    )


def orders_table(
    people: Roster,
    buyers: Rows,
    *,
    order_ids: list[str],
    ordered_at: pa.Array,
    gross: Floats,
    coupon_amount: Floats,
    luck: tuple[Floats, Floats],
) -> pa.Table:
    sale, cost = luck
    return pa.table(
        {
            "order_id": pa.array(order_ids, pa.string()),
            "customer_id": people.ids.take(buyers),
            "ordered_at": ordered_at,
            "gross_amount": gross,
            "coupon_amount": np.round(coupon_amount, 2),
            "sale_discount": _sale_discount(people, buyers, sale),
            "cost_amount": np.round(gross * np.clip(0.5 + 0.05 * cost, 0.2, 0.8), 2),
        }
    )
