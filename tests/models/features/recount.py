"""The features of one customer on one date, counted in plain Python from their written definitions."""

import statistics
from collections import defaultdict


class Recount:
    def __init__(self, tables, zone):
        self.zone = zone
        self.rows = defaultdict(list)
        for name, table in tables.items():
            for row in table.to_pylist():
                self.rows[name, row["customer_id"]].append(row)

    def features(self, customer, today):
        def past(table, column):
            rows = self.rows[table, customer]
            days = [
                row[column] if column == "sent_on" else row[column].astimezone(self.zone).date()
                for row in rows
            ]
            aged = [
                {**row, "day": day, "age": (today - day).days} for row, day in zip(rows, days, strict=True)
            ]
            return [row for row in aged if row["age"] >= 1]

        orders = past("orders", "ordered_at")
        paid = [order for order in orders if order["gross_amount"] > 0]
        coupons = _largest_of_each_day(past("coupons", "sent_on"))
        return {
            **_purchasing(paid),
            **_cart(orders, past("carts", "snapshot_at")),
            **_coupon(coupons, paid),
            **_email(coupons, past("email_events", "event_at")),
            **_website(past("web_events", "event_at")),
            "day_of_week": today.isoweekday(),
        }


def _within(rows, days):
    return [row for row in rows if days is None or row["age"] <= days]


def _of(function, values):
    values = [value for value in values if value is not None]
    return function(values) if values else None


def _largest_of_each_day(coupons):
    return list({row["day"]: row for row in sorted(coupons, key=lambda row: row["discount"])}.values())


def _purchasing(orders):
    found = {f"orders_{n}d": len(_within(orders, n)) for n in (3, 7, 30, 360)}
    for n in (30, 360):
        found[f"spend_{n}d"] = sum(row["gross_amount"] for row in _within(orders, n))
        sales = [row["sale_discount"] for row in _within(orders, n)]
        found[f"order_sale_discount_avg_{n}d"] = _of(statistics.mean, sales)
    return found


def _cart(orders, carts):
    cart = max(_within(carts, 30), key=lambda row: row["snapshot_at"], default=None)
    if cart is None or any(order["ordered_at"] >= cart["snapshot_at"] for order in orders):
        cart = {"items": 0, "value": 0, "sale_discount": None}
    return {f"cart_{name}": cart[name] for name in ("items", "value", "sale_discount")}


def _coupon(coupons, orders):
    found = {}
    for kind in ("free_shipping", "stackable"):
        for n in (7, 28):
            found[f"{kind}_coupons_{n}d"] = sum(bool(row[f"is_{kind}"]) for row in _within(coupons, n))
    for n in (1, 2):
        found[f"coupon_lag_{n}d"] = next((row["discount"] for row in coupons if row["age"] == n), None)
    for name, function, windows in [
        ("max", max, (3, 7, 28)),
        ("avg", statistics.mean, (3, 7, 28, 30)),
        ("median", statistics.median, (28,)),
        ("var", statistics.pvariance, (7, 28)),
    ]:
        for n in windows:
            found[f"coupon_{name}_{n}d"] = _of(function, [row["discount"] for row in _within(coupons, n)])
    for name, n in [("30d", 30), ("360d", 360), ("all", None)]:
        rates = [
            row["coupon_amount"] / row["gross_amount"] if row["coupon_amount"] else 0
            for row in _within(orders, n)
        ]
        found[f"order_coupon_discount_avg_{name}"] = _of(statistics.mean, rates)
    found["order_coupon_share_all"] = _of(
        statistics.mean, [int(bool(row["coupon_amount"])) for row in orders]
    )
    return found


def _email(coupons, events):
    discounts = {row["day"]: row["discount"] for row in coupons}
    firsts = {"open": {}, "click": {}}
    for event in sorted(events, key=lambda row: row["day"]):
        sent_on = event["sent_on"] or max((day for day in discounts if day <= event["day"]), default=None)
        if sent_on:
            firsts[event["event_type"]].setdefault(sent_on, event["age"])
    found = {}
    for kind, ages in firsts.items():
        for n in (1, 2):
            found[f"{kind}ed_lag_{n}d"] = int(n in ages.values())
        for n in (3, 7, 28):
            found[f"{kind}s_{n}d"] = sum(age <= n for age in ages.values())
        for n in (7, 30):
            seen = [discounts.get(sent_on) for sent_on, age in ages.items() if age <= n]
            found[f"coupon_{kind}ed_avg_{n}d"] = _of(statistics.mean, seen)
    sent = _within(coupons, 28)
    return found | {"opened_all_28d": int(bool(sent) and all(row["day"] in firsts["open"] for row in sent))}


def _website(events):
    def views(kind, n):
        return [row["day"] for row in _within(events, n) if row["event_type"] == kind]

    found = {f"{kind}_views_7d": len(views(kind, 7)) for kind in ("product", "checkout")}
    for n in (1, 3, 7, 30):
        found[f"page_views_{n}d"] = len(views("page", n))
        found[f"cart_views_{n}d"] = len(views("cart", n))
        found[f"cart_view_days_{n}d"] = len(set(views("cart", n)))
    return found
