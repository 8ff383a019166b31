import gzip
import random
from collections import Counter
from datetime import UTC, date, datetime, timedelta

import pyarrow as pa
import pyarrow.parquet as pq

from promocycle.commands.load import load_tables
from promocycle.workspace.timezone import follow_timezone

ORDERS = "order_id,customer_id,ordered_at,gross_amount"
COUPONS = "customer_id,sent_on,discount"
EVENTS = "customer_id,event_at,event_type"


def test_a_folder_loads_all_seven_tables_and_a_repeat_changes_nothing(shop):
    shop.write("in/coupons.csv.gz", gzip.compress(f"{COUPONS}\na,2025-03-01,0.15\n".encode()))
    shop.write("in/orders_2025-03-01.csv", f"{ORDERS}\n1,a,2025-03-01 10:00:00,50\n")
    shop.write("in/Customers.tsv", "customer_id\tis_contactable\na\tyes\n")
    shop.write(
        "in/email-events.jsonl", '{"customer_id":"a","event_at":"2025-03-01T11:00:00Z","event_type":"open"}'
    )
    shop.write("in/web_events/part-0.csv", f"{EVENTS}\na,2025-03-01 09:00:00,page\n")
    shop.write("in/carts.csv", "customer_id,snapshot_at,items,value\na,2025-03-01 09:30:00,2,50\n")
    shop.write(
        "in/experiment_arms.csv",
        "experiment,customer_id,arm,starts_on,ends_on\nx,a,control,2025-03-01,9999-12-31",
    )
    shop.write("in/products.csv", "sku\n1\n")

    first = shop.load("in")
    assert [counts.added for counts in first.tables.values()] == [1] * 7
    assert "products.csv was not loaded" in first.remarks.warnings[0]
    shop.journal()
    again = shop.load("in")
    assert [(counts.added, counts.unchanged) for counts in again.tables.values()] == [(0, 1)] * 7
    assert shop.journal() == {}


def test_one_bad_value_stops_the_whole_load_and_is_named(shop):
    shop.write("in/coupons.csv", f"{COUPONS}\na,2025-03-01,0.15\n")
    shop.write("in/orders.csv", f"{ORDERS}\n1,a,2025-03-01,50\n\n2,b,2025-03-01,fifty\n")
    assert "orders.csv, row 4, column gross_amount: 'fifty' is not a number" in shop.refusal("in")
    assert shop.tables() == []


def test_a_missing_column_is_named_with_the_option_that_maps_it(shop):
    content = "order_id,customer_id,ordered_at,Amount\n1,a,2025-03-01,50\n"
    assert '--column "gross_amount=Amount"' in shop.refusal("orders.csv", content)
    assert "fits none" in shop.refusal("orders.csv", columns={"gross_amount": "amount", "cost_amount": "x"})
    shop.load("orders.csv", columns={"gross_amount": "amount"})
    assert shop.rows("select gross_amount from raw.orders") == [(50,)]


def test_a_corrected_order_journals_its_old_day_and_unchanged_ones_nothing(shop):
    shop.set_timezone("America/Los_Angeles")
    old = f"{ORDERS}\n1,a,2025-02-01T12:00:00Z,10\n"
    shop.load("orders.csv", old + "2,a,2025-03-02T03:00:00Z,20\n")
    shop.journal()
    counts = shop.load(
        "orders.csv", old + "2,a,2025-03-05T12:00:00Z,25\n3,b,2025-03-06T12:00:00Z,30\n"
    ).tables["orders"]
    assert (counts.added, counts.replaced, counts.unchanged) == (1, 1, 1)
    assert shop.rows("select order_id, gross_amount from raw.orders") == [("1", 10), ("2", 25), ("3", 30)]
    assert shop.journal() == {"orders": "2025-03-01"}


def test_overlapping_loads_agree_with_a_recount(shop):
    chance = random.Random(1)
    events, coupons = Counter(), {}
    for _ in range(8):
        start = chance.randrange(6)
        rows = [(chance.choice("abc"), start + chance.randrange(4), chance.randrange(2)) for _ in range(14)]
        seen = [
            (who, datetime(2025, 3, 1 + day, 9, tzinfo=UTC), ("page", "cart")[kind])
            for who, day, kind in rows
        ]
        sent = [(who, date(2025, 3, 1 + day), (0.1, 0.2)[kind]) for who, day, kind in rows]
        load_tables(
            shop.workspace,
            {
                "web_events": pa.table(list(map(list, zip(*seen, strict=True))), EVENTS.split(",")),
                "coupons": pa.table(list(map(list, zip(*sent, strict=True))), COUPONS.split(",")),
            },
        )
        events |= Counter(seen)
        coupons |= {row[:2]: [other for other in sent if other[:2] == row[:2]] for row in sent}
    assert shop.rows(f"select {EVENTS} from raw.web_events") == sorted(events.elements())
    assert shop.rows(f"select {COUPONS} from raw.coupons") == sorted(
        row for rows in coupons.values() for row in rows
    )


def test_two_customers_who_swap_discounts_are_a_change(shop):
    shop.load("coupons.csv", f"{COUPONS}\na,2025-03-01,0.1\nb,2025-03-01,0.2\n")
    shop.load("coupons.csv", f"{COUPONS}\na,2025-03-01,0.2\nb,2025-03-01,0.1\n")
    assert shop.rows("select customer_id, discount from raw.coupons") == [("a", 0.2), ("b", 0.1)]


def test_the_later_of_two_files_wins_in_natural_order(shop):
    for name, amount in (("orders_10", 3), ("orders_9", 2), ("orders", 1)):
        shop.write(f"in/{name}.csv", f"{ORDERS}\n1,a,2025-03-01,{amount}\n")
    shop.load("in")
    assert shop.rows("select gross_amount from raw.orders") == [(3,)]


def test_a_key_may_repeat_in_a_file_only_with_the_same_values(shop):
    line = "1,a,2025-03-01,50\n"
    assert "row 4, column order_id: '1' stands in an earlier row" in shop.refusal(
        "orders.csv", f"{ORDERS}\n{line}{line}1,a,2025-03-01,60\n"
    )
    shop.load("orders.csv", f"{ORDERS}\n{line}{line}")
    assert shop.rows("select count(*) from raw.orders") == [(1,)]


def test_coupon_amounts_of_files_without_the_column_stay_unknown(shop):
    shop.load("orders.csv", f"{ORDERS}\n1,a,2025-03-01,50\n")
    assert ("coupon_amount",) not in shop.rows("select column_name from (describe raw.orders)")
    shop.load("orders.csv", f"{ORDERS},coupon_amount\n2,a,2025-03-02,50,\n3,a,2025-03-02,50,5\n")
    shop.load("orders.csv", f"{ORDERS}\n4,a,2025-03-03,50\n")
    found = shop.rows("select order_id, coupon_amount, _coupon_amount_unknown is true from raw.orders")
    assert found == [("1", None, True), ("2", None, False), ("3", 5, False), ("4", None, True)]


def test_customer_columns_are_typed_and_survive_a_file_that_lacks_them(shop):
    shop.load(
        "customers.csv",
        'customer_id,is_contactable,Life Value,zip,VIP,born,visits,"it\'s ""x"""\n'
        'a,no,"$1,200.50",01234,yes,31/01/1980,3,=1+1\nb,yes,,98765,no,,4,\n',
    )
    result = shop.load("customers.csv", "customer_id,visits\na,many\nc,\n")
    assert "visits is now text" in result.remarks.warnings[0]
    assert shop.rows("select * from raw.customers") == [
        ("a", None, False, 1200.5, "01234", True, date(1980, 1, 31), "many", "=1+1"),
        ("b", None, True, None, "98765", False, None, "4", None),
        ("c", *[None] * 8),
    ]


def test_a_change_of_time_zone_gives_what_a_fresh_load_would(shop):
    content = (
        f"{EVENTS},sent_on\na,2025-03-09 "
        "02:30:00,open,2025-03-09T03:00:00Z\nb,2025-03-09T02:30:00Z,open,2025-03-08\n"
    )
    shop.set_timezone("America/New_York")
    shop.load("email_events.csv", content)
    query = "select event_at::timestamp::text, sent_on::text from raw.email_events"
    assert shop.rows(query) == [("2025-03-09 02:30:00", "2025-03-08"), ("2025-03-09 07:30:00", "2025-03-08")]
    shop.journal()

    with shop.workspace.open() as warehouse:
        assert "America/New_York to Asia/Tokyo" in follow_timezone(warehouse, "Asia/Tokyo")
    assert shop.rows(query) == [("2025-03-08 17:30:00", "2025-03-09"), ("2025-03-09 02:30:00", "2025-03-08")]
    assert shop.journal() == {"email_events": "1900-01-01"}

    shop.set_timezone("UTC")
    assert shop.load("email_events.csv").tables["email_events"].unchanged == 2


def test_the_timezone_option_fixes_a_file_s_times_for_good(shop):
    shop.load("orders.csv", f"{ORDERS}\n1,a,2025-03-01 10:00:00,50\n", timezone="Europe/Berlin")
    with shop.workspace.open() as warehouse:
        assert follow_timezone(warehouse, "Asia/Tokyo") is None
    assert shop.rows("select ordered_at from raw.orders") == [(datetime(2025, 3, 1, 9, tzinfo=UTC),)]
    shop.load("coupons.csv", f"{COUPONS}\na,2025-03-02 06:00:00,0.1\n", timezone="Asia/Tokyo")
    assert shop.rows("select sent_on from raw.coupons") == [(date(2025, 3, 1),)]


def test_a_shuffled_file_is_stored_in_day_order(shop):
    days = [date(2025, 1, 1) + timedelta(days=day) for day in range(20)] * 3
    table = pa.table({"customer_id": range(60), "sent_on": days, "discount": [0.1] * 60})
    pq.write_table(table, shop.folder / "coupons.parquet")
    shop.load("coupons.parquet")
    assert shop.rows("select list(sent_on order by rowid) from raw.coupons") == [(sorted(days),)]


def test_a_view_or_another_loader_s_table_is_left_alone(shop):
    shop.load("coupons.csv", f"{COUPONS}\na,2025-03-01,0.1\n")
    shop.run("create view raw.orders as select 1 as order_id; create table raw.customers (customer_id int)")
    assert "is a view" in shop.refusal("orders.csv", f"{ORDERS}\n1,a,2025-03-01,50\n")
    assert "another loader" in shop.refusal("customers.csv", "customer_id\n007\n")


def test_real_customers_are_kept_out_of_a_demo_workspace(shop):
    shop.load("customers.csv", "customer_id\nsimulated\n")
    shop.run("create table meta.demo (seed int)")
    assert "promocycle demo" in shop.refusal("orders.csv", f"{ORDERS}\n1,real,2025-03-01,50\n")
    assert shop.load("orders.csv", f"{ORDERS}\n1,simulated,2025-03-01,50\n").tables["orders"].added == 1


def test_a_file_of_a_few_customers_does_not_change_an_attribute_s_type(shop):
    shop.load("customers.csv", "customer_id,spend,answer,later\n")
    assert shop.tables() == []
    shop.load("customers.csv", "customer_id,spend,answer,later\na,10,maybe,\n")
    shop.load("customers.csv", "customer_id,spend,answer,later\nb,,yes,2\n")
    assert shop.rows("select spend, answer, later from raw.customers") == [
        (10, "maybe", None),
        (None, "yes", 2),
    ]


def test_the_control_arm_is_found_in_any_case(shop):
    rows = "x,a,Control,2025-03-01,2025-03-02\nx,b,New,2025-03-01,2025-03-02"
    shop.load("experiment_arms.csv", f"experiment,customer_id,arm,starts_on,ends_on\n{rows}")
    assert shop.rows("select arm from raw.experiment_arms") == [("New",), ("control",)]
