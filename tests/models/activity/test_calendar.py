"""Events, spikes and late codes, on logs whose daily counts are set by hand."""

from datetime import date, datetime, timedelta

import numpy as np
import pyarrow as pa
import pytest

from promocycle.settings import Settings
from promocycle.simulation.replay import Replay

TODAY, DAYS, PEOPLE = date(2025, 6, 3), 140, 600
WEEKLY = dict.fromkeys(range(7, DAYS + 1, 7), 0.1)


def ago(age):
    return TODAY - timedelta(age)


def shop(levels=None, calendar=(), mailings=WEEKLY, response_days=7, redeemed=0.1):
    """`levels` and `mailings` are by age. An ordinary day has about 60 buyers."""
    random, ids = np.random.default_rng(0), np.arange(PEOPLE).astype(str)
    orders = [
        (buyer, datetime.fromisoformat(f"{ago(age)} 12:00"))
        for age in range(1, DAYS + 1)
        for buyer in ids[random.random(PEOPLE) < 0.1 * (levels or {}).get(age, 1)]
    ]
    tables = {
        "orders": {
            "order_id": np.arange(len(orders)).astype(str),
            "customer_id": [buyer for buyer, _ in orders],
            "ordered_at": [moment for _, moment in orders],
            "gross_amount": np.full(len(orders), 50.0),
            "coupon_amount": np.full(len(orders), 50.0 * redeemed),
        },
        "coupons": {
            "customer_id": np.tile(ids, len(mailings)),
            "sent_on": [ago(age) for age in mailings for _ in ids],
            "discount": np.repeat(list(mailings.values()), PEOPLE),
        },
    }
    if calendar:
        ages, events, demands = zip(*calendar, strict=True)
        days = [ago(age) for age in ages]
        tables["calendar"] = {"day": days, "event": events, "demand": pa.array(demands, pa.float64())}
    replay = Replay(Settings.create(response_days=response_days))
    replay.load({name: pa.table(columns) for name, columns in tables.items()})
    return lambda model: replay.table(TODAY, model).to_pylist()


def by_day(rows):
    return {row["day"]: row for row in rows}


@pytest.fixture(scope="module")
def eventful():
    calendar = [
        (60, "Spring Sale 2024", 9.0),
        (59, "Spring Sale 2024", None),
        (-6, "Flash", 8.0),
        (-10, "spring sale 2025", None),
        (-11, "spring sale 2025", None),
        (-16, "Opening", None),
    ]
    return shop({60: 4, 59: 2, 11: 3, 10: 3}, calendar)


def test_an_event_has_its_measured_its_declared_or_its_earlier_demand(eventful):
    days = by_day(eventful("event_days"))
    demands = [days[ago(age)]["demand"] for age in (60, 59, -6, -10, -11, -16)]
    assert demands == pytest.approx([4, 2, 8, 4, 2, 1], rel=0.25)
    assert [day for day, row in days.items() if not row["is_known"]] == [ago(-16)]


def test_an_event_counts_anywhere_in_the_window(eventful):
    windows = by_day(eventful("send_windows"))
    assert (windows[TODAY]["event"], windows[TODAY]["demand"]) == ("Flash", pytest.approx(2, rel=0.08))
    assert windows[ago(-14)]["unknown_event"] == "Opening"
    assert (windows[ago(-21)]["event"], windows[ago(-21)]["demand"]) == (None, 1)
    assert set(by_day(eventful("ordinary_days"))) == {ago(age) for age in WEEKLY if age not in (14, 63)}


def test_a_spike_and_an_unknown_demand_are_findings(eventful):
    findings = {(row["check_name"], row["subject"]) for row in eventful("check_calendar")}
    assert findings == {("undeclared_spike", str(ago(11))), ("event_demand_unknown", "Opening")}


def test_the_model_sees_a_peak_as_ordinary_days_and_rules_see_every_order(eventful):
    logged, scored = (
        sum(row["orders_30d"] for row in eventful(model))
        for model in ("customer_features", "scoring_features")
    )
    assert (logged, scored) == pytest.approx((34 * 60, 30 * 60), rel=0.05)


IRREGULAR = dict.fromkeys((135, 122, 103, 92, 74, 59, 44, 31, 13), 0.1)


@pytest.mark.parametrize(
    ("levels", "mailings", "spikes"),
    [
        pytest.param(dict.fromkeys(range(1, 8), 2), WEEKLY, [(7, 1)], id="the week just past"),
        pytest.param(dict.fromkeys(range(1, 15), 2), WEEKLY, [], id="a rise that lasts"),
        pytest.param(dict.fromkeys(range(1, 60), 3), WEEKLY, [], id="an old rise"),
        pytest.param(dict.fromkeys(IRREGULAR, 3), IRREGULAR, [], id="irregular mailings"),
        pytest.param(dict.fromkeys(range(15, 22), 2), WEEKLY | {21: 0.25}, [], id="a larger coupon"),
    ],
)
def test_only_what_passes_and_has_no_cause_is_a_spike(levels, mailings, spikes):
    found = shop(levels, mailings=mailings)("demand_spikes")
    assert [(row["first_day"], row["last_day"]) for row in found] == [(ago(a), ago(b)) for a, b in spikes]


def test_a_calendar_with_an_event_every_week_leaves_days_to_learn_from():
    crowded = shop({26: 6}, [(age, "Weekend deal", None) for age in range(-24, DAYS, 7)])
    assert set(by_day(crowded("ordinary_days"))) == {ago(age) for age in WEEKLY if age != 28}


def test_codes_redeemed_after_the_window_are_serious():
    [finding] = shop(response_days=1)("check_late_codes")
    assert finding["severity"] == "serious" and "`response_days: 7`" in finding["remedy"]
    assert float(finding["finding"].split("%")[0]) == pytest.approx(100 * 6 / 7, abs=2)


def test_other_codes_and_codes_in_time_are_no_finding(eventful):
    assert eventful("check_late_codes") == shop(response_days=1, redeemed=0.3)("check_late_codes") == []
