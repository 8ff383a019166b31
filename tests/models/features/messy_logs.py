"""Small random logs with every awkward case: gaps, window edges, midnight, a clock change, late opens."""

import random
from datetime import UTC, date, datetime, time, timedelta
from zoneinfo import ZoneInfo

import pyarrow as pa

ZONE = ZoneInfo("America/New_York")
# Clocks there went forward on 9 March.
TODAY = date(2025, 3, 12)
TIME_COLUMNS = {
    "coupons": "sent_on",
    "orders": "ordered_at",
    "email_events": "event_at",
    "web_events": "event_at",
    "carts": "snapshot_at",
}
_EDGES = [-2, -1, 0, 1, 2, 3, 4, 7, 8, 28, 29, 30, 31]
_DISCOUNTS = [0.0, 0.10, 0.12, 0.15, 0.17, 0.20, 0.33]


def messy_logs(customers=150, seed=0):
    draw = random.Random(seed)
    logs = {name: [] for name in TIME_COLUMNS}
    for index in range(customers):
        for name, rows in _one_customer(draw).items():
            logs[name] += [{"customer_id": f"{index:05d} O'Neil", **row} for row in rows]
    for index, order in enumerate(logs["orders"]):
        order["order_id"] = f"#{index}"
    return {name: pa.Table.from_pylist(rows) for name, rows in logs.items()}


def day_of(row, table):
    moment = row[TIME_COLUMNS[table]]
    return moment.astimezone(ZONE).date() if isinstance(moment, datetime) else moment


def rows_where(logs, keep):
    """The rows for which keep(table name, business day, position) holds."""
    return {
        name: table.filter(
            [keep(name, day_of(row, name), index) for index, row in enumerate(table.to_pylist())]
        )
        for name, table in logs.items()
    }


def _one_customer(draw):
    def moment(age):
        clock = draw.choice([time(0), time(23, 59, 59), time(draw.randrange(4, 23), draw.randrange(60))])
        return datetime.combine(TODAY - timedelta(age), clock, ZONE).astimezone(UTC)

    def ages(most, *more):
        return [
            draw.choice([*_EDGES, *more, draw.randrange(45), draw.randrange(45)])
            for _ in range(draw.randrange(most))
        ]

    share_mailed, share_opened = draw.choice([0, 0.1, 0.6, 1]), draw.choice([0, 0.3, 1])
    mailed = [age for age in range(-2, 45) if draw.random() < share_mailed]
    coupons = [
        {
            "sent_on": TODAY - timedelta(age),
            "discount": discount,
            "is_free_shipping": draw.choice([True, False, None]),
            "is_stackable": draw.random() < 0.3,
        }
        for age in mailed
        for discount in draw.sample(_DISCOUNTS, draw.choice([1, 1, 1, 2]))
    ]
    emails = [
        {
            "event_at": moment(age - draw.choice([0, 0, 0, 0, 1, 9])),
            "event_type": kind,
            "sent_on": TODAY - timedelta(age) if draw.random() < 0.7 else None,
        }
        for age in [*mailed, *ages(3)]
        if draw.random() < share_opened
        for kind in draw.choice([["open"], ["open", "open"], ["open", "click", "open", "click"]])
    ]
    orders = [
        {
            "ordered_at": moment(age),
            "gross_amount": (gross := draw.choice([0.0, 19.99, 80.0, 245.5])),
            "coupon_amount": draw.choice([None, 0.0, round(gross * 0.15, 2)]),
            "sale_discount": draw.choice([None, 0.0, 0.25]),
        }
        for age in ages(7, 360, 361, 500)
    ]
    snapshots = {moment(age) for age in ages(4)} | {order["ordered_at"] for order in orders[:1]}
    carts = [
        {
            "snapshot_at": snapshot,
            "items": draw.randrange(4),
            "value": draw.randrange(9000) / 100,
            "sale_discount": draw.choice([None, 0.1]),
        }
        for snapshot in sorted(snapshots)
    ]
    views = [
        {"event_at": moment(age), "event_type": draw.choice(["page", "product", "cart", "checkout"])}
        for age in ages(40)
    ]
    return {"coupons": coupons, "orders": orders, "email_events": emails, "web_events": views, "carts": carts}
