from datetime import UTC, date, datetime

import duckdb
import pytest

from promocycle.commands.forget import forget_customers
from promocycle.commands.status import read_status
from promocycle.engines.sql import literal
from promocycle.files.values import stored_id, stored_id_sql

ORDERS = "order_id,customer_id,ordered_at,gross_amount"


def at(day, hour):
    return datetime(2025, 3, day, hour, tzinfo=UTC)


@pytest.mark.parametrize("column", ["sent_on", "sent_at"])
def test_a_time_of_day_gives_sent_at_and_a_date_alone_none(shop, column):
    shop.set_timezone("America/New_York")
    rows = "a,2025-03-01 09:00:00,0.1\nb,2025-03-02T03:00:00Z,0.1\nc,2025-03-01,0.1\n"
    shop.load("coupons.csv", f"customer_id,{column},discount\n{rows}")
    first = date(2025, 3, 1)
    assert shop.staged("coupons", "customer_id, sent_on, sent_at") == [
        ("a", first, at(1, 14)),
        ("b", first, at(2, 3)),
        ("c", first, None),
    ]
    shop.set_timezone("UTC")
    assert shop.load("coupons.csv").tables["coupons"].unchanged == 3


def test_sent_at_beside_sent_on(shop):
    header = "customer_id,sent_on,sent_at,discount"
    assert "column sent_at" in shop.refusal("coupons.csv", f"{header}\na,2025-03-01,noon,0.1")
    rows = "a,2025-03-01,2025-03-01 09:00,0.1\nb,2025-03-01,2025-03-01,0.1\nc,2025-03-01 07:00,,0.1"
    shop.load("coupons.csv", f"{header}\n{rows}")
    assert shop.staged("coupons", "customer_id, sent_at") == [("a", at(1, 9)), ("b", None), ("c", at(1, 7))]


def test_new_columns_are_staged_before_and_after_a_file_brings_them(shop):
    shop.load("orders.csv", f"{ORDERS}\n1,a,2025-03-01,50")
    shop.load("coupons.csv", "customer_id,sent_on,discount\na,2025-03-01 00:00:00,0.1")
    assert shop.staged("orders", "coupon_code, is_automatic") == [(None, False)]
    assert shop.staged("coupons", "sent_at") == [(None,)]
    assert shop.staged("customer_signals", "customer_key, as_of") == shop.staged("calendar", "*") == []
    shop.load("orders.csv", f"{ORDERS},coupon_code,is_automatic\n2,a,2025-03-02,50,Ten,yes")
    shop.load("customers.csv", "customer_id,email\na,a@x.com")
    assert shop.staged("orders", "coupon_code, is_automatic") == [("Ten", True), (None, False)]
    assert shop.staged("customers", "email") == [("a@x.com",)]


def test_signals_are_typed_journalled_shown_and_forgotten(shop):
    name = "customer_signals.csv"
    shop.load(name, "customer_id,as_of,Churn Score,order\na,2025-03-01,0.5,x\nb,2025-03-02,0.25,y")
    shop.journal()
    shop.load(name, "customer_id,as_of,visits\nb,2025-03-02,3\nb,2025-03-09,4")
    assert shop.staged("customer_signals", 'customer_id, day(as_of), churn_score, "order", visits') == [
        ("a", 1, 0.5, "x", None),
        ("b", 2, 0.25, "y", 3),
        ("b", 9, None, None, 4),
    ]
    shop.journal()
    shop.load(name, "customer_id,as_of,visits\nb,2025-03-09,5")
    assert shop.journal() == {"customer_signals": "2025-03-09"}
    [shown] = read_status(shop.workspace).inputs
    assert (shown["table"], shown["rows"], shown["last_day"]) == ("customer_signals", 3, "2025-03-09")
    assert forget_customers(shop.workspace, ["b"]).erased == {"raw.customer_signals": 2}


def test_the_calendar(shop):
    assert "is not above 0" in shop.refusal("calendar.csv", "day,event,demand\n2025-11-28,Black Friday,0")
    shop.load("calendar.csv", "day,event\n2024-11-29,Black Friday\n2025-11-28,Black Friday")
    shop.load("calendar.csv", "day,event,demand\n2025-11-28,Black Friday,2.5")
    assert shop.staged("calendar", "*") == [
        (date(2024, 11, 29), "Black Friday", None),
        (date(2025, 11, 28), "Black Friday", 2.5),
    ]


def test_only_an_email_address_loses_its_capitals(shop):
    stored = {
        "B@Example.com": "b@example.com",
        "İΣ@x.gr": "iσ@x.gr",
        "AbC": "AbC",
        "@Ann": "@Ann",
        "A@1": "A@1",
    }
    shop.load("customers.csv", "\n".join(["customer_id", *stored]))
    assert shop.rows("select customer_id from raw.customers") == sorted((id_,) for id_ in stored.values())
    for given, wanted in stored.items():
        assert (
            stored_id(given)
            == duckdb.sql(f"select {stored_id_sql(literal(given))}").fetchall()[0][0]
            == wanted
        )
