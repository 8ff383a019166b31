"""How logged and assigned coupons meet the menu, on hand-made logs whose usual order is 50."""

from datetime import UTC, date, datetime, timedelta

import pyarrow as pa
import pytest

from promocycle.commands.allocate import allocate_built
from promocycle.serving import ledger
from promocycle.serving.request import Request
from promocycle.settings import Settings
from promocycle.simulation.replay import Replay

DAY = date(2025, 3, 3)
NEXT = DAY + timedelta(1)
OFFERS = [
    {"name": "None"},
    {"name": "Ship", "free_shipping": 6, "minimum": 40, "code": "SHIP"},
    {"name": "Ten", "amount": 10},
    {"name": "Fifth", "percent": 0.2},
]
COUPONS = pa.schema(
    {
        "customer_id": pa.string(),
        "sent_on": pa.date32(),
        "offer": pa.string(),
        **dict.fromkeys(("discount", "amount_off", "minimum_order"), pa.float64()),
        "is_free_shipping": pa.bool_(),
    }
)
EXPLORING = ("feed_status", "order_economics", "model_status", "recent_response", "audience")


def coupons(*rows, day=DAY):
    rows = [{"customer_id": f"c{at}", "sent_on": day} | row for at, row in enumerate(rows)]
    return pa.Table.from_pylist(rows, COUPONS)


def orders(*rows, day=DAY):
    placed = datetime(day.year, day.month, day.day, 12, tzinfo=UTC)
    usual = {"ordered_at": placed, "gross_amount": 50.0, "coupon_amount": 0.0}
    return pa.Table.from_pylist(
        [{"order_id": f"{day}-{at}", "customer_id": f"c{at}"} | usual | row for at, row in enumerate(rows)]
    )


def replay_of(sent, bought, **settings):
    replay = Replay(Settings.create(**settings))
    replay.load({"coupons": sent, "orders": bought})
    return replay


def by_customer(replay, day, model, columns):
    replay.build(day, model, "audience")
    joined = f"activity.{model} join activity.audience using (customer_key)"
    rows = replay.warehouse.rows(f"select {columns} from {joined} order by {model}.day, customer_id")
    return [tuple(row.values()) for row in rows]


def test_a_row_matches_by_name_else_by_terms_and_else_keeps_its_own():
    cases = [
        ({"offer": " ten "}, ("Ten", 0.2, 10)),
        ({"offer": "Spring", "amount_off": 10}, ("Ten", 0.2, 10)),
        ({"discount": 0.2}, ("Fifth", 0.2, None)),
        ({"discount": 0}, ("None", 0, None)),
        ({"is_free_shipping": True, "minimum_order": 40}, ("Ship", 0.12, 6)),
        ({"is_free_shipping": True}, ("Free shipping", 0.12, 6)),
        ({"offer": "Ten", "amount_off": 5}, ("Ten (other terms)", 0.1, 5)),
        ({"amount_off": 25, "minimum_order": 100}, ("25 off from 100", 0.25, 25)),
        ({"discount": 0.3}, (None, 0.3, None)),
    ]
    sent = coupons(*(row for row, _ in cases), {"offer": "Gift"})
    replay = replay_of(sent, orders({}), offers=OFFERS)
    found = by_customer(replay, NEXT, "coupon_days", "offer, discount, fixed_amount")
    assert found == [expected for _, expected in cases]


def test_a_logged_amount_teaches_a_menu_of_percentages():
    replay = replay_of(coupons({"amount_off": 7.5}, {"discount": 0.15, "offer": "Spring"}), orders({}))
    found = by_customer(replay, NEXT, "coupon_days", "offer, discount, fixed_amount")
    assert found == [("7.50 off", 0.15, 7.5), (None, 0.15, None)]


@pytest.mark.parametrize(
    ("shown", "costs"),
    [
        ([{"coupon_code": "SHIP"}, {"coupon_code": None}], [6, 0, 0]),
        ([{"coupon_amount": 6.0}, {}], [6, 0, 0]),
        ([{}, {}], [6, 6, 0]),
    ],
)
def test_free_shipping_costs_its_amount_whether_or_not_the_orders_show_it(shown, costs):
    bought = orders(*shown, {"gross_amount": 39.0})
    replay = replay_of(coupons(*[{"offer": "Ship"}] * 3), bought, offers=OFFERS)
    assert by_customer(replay, NEXT, "coupon_responses", "coupon_amount") == [(cost,) for cost in costs]


def explored(**settings):
    """Forty customers, and the run of the day after their first coupon."""
    sent = coupons(*[{"offer": "Ten"}] * 40)
    replay = replay_of(sent, orders(*[{}] * 4), offers=OFFERS, exploration_share=1, **settings)
    replay.build(NEXT, *EXPLORING)
    summary = allocate_built(replay.warehouse, replay.settings, NEXT, Request(explore_only=True))
    return replay, summary, replay.warehouse.rows("from ledger.assignments order by customer_id")


def test_a_log_of_effective_discounts_is_read_as_what_was_assigned():
    replay, summary, assigned = explored()
    assert {(row["offer"], row["discount"]) for row in assigned} >= {("Ten", 0.2), ("Fifth", 0.2)}
    log = [{name: row[name] for name in ("customer_id", "discount")} for row in assigned]
    replay.load({"coupons": coupons(*log, day=NEXT)})
    found = by_customer(replay, NEXT + timedelta(1), "coupon_days", "offer, is_randomized, is_stand_in")
    assert found[40:] == [(row["offer"], True, False) for row in assigned]
    assert ledger.was_sent(replay.warehouse, summary.run)


@pytest.mark.parametrize(
    "rule",
    [
        {"max_days_in_a_row": 1},
        {"max_coupon_share": {"Ten": 0}},
        {"segments": [{"name": "all", "where": "true", "offers": ["None", "Ship", "Fifth"]}]},
    ],
)
def test_a_rule_bars_one_of_two_offers_of_a_size(rule):
    assert {row["offer"] for row in explored(**rule)[2]} == {"None", "Ship", "Fifth"}


def test_effective_discounts_stand_until_orders_are_far_larger():
    replay, *_ = explored()
    for later, basket, discount in ((1, 65.0, 0.2), (2, 185.0, 0.1)):
        day = DAY + timedelta(later)
        replay.load({"orders": orders(*[{"gross_amount": basket}] * 4, day=day)})
        assert by_customer(replay, day + timedelta(1), "coupon_days", "discount")[0] == (discount,)
