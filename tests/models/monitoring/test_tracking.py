"""A day is allocated, goes out wrongly, and is loaded; an experiment runs across it."""

from datetime import timedelta

import numpy as np
import pandas as pd
import pytest

from promocycle.commands.allocate import allocate_day
from promocycle.commands.build import build
from promocycle.commands.load import load_tables
from promocycle.commands.status import read_status
from promocycle.serving.request import Request
from promocycle.simulation import experiment_arms
from tests.models.evidence.replay import read
from tests.support import copy_workspace, query, shared_retailer


@pytest.fixture(scope="module")
def day(built_workspace, tmp_path_factory):
    workspace = copy_workspace(built_workspace, tmp_path_factory.mktemp("tracked") / "workspace")
    retailer, _ = shared_retailer()
    allocate_day(workspace, Request(shadow_price=1.5))
    before = {table: read(workspace, f"from marts.{table}") for table in ("budget_tracking", "coupon_mix")}

    assigned = read(workspace, "from ledger.assignments").set_index("customer_id").discount
    sent = assigned[retailer.people.ids.to_pylist()].to_numpy(copy=True)
    sent[:100], sent[100:2100] = np.nan, 0.4
    tables = retailer.advance(sent).tables
    load_tables(workspace, tables)
    assert build(workspace).is_incremental
    return workspace, before, tables


def test_a_run_shows_at_once_and_waits_for_its_outcome(day):
    _, before, _ = day
    [run] = before["budget_tracking"].itertuples()
    assert run.expected_discount > 0 and np.isnan(run.redeemed_discount)
    assert run.note.startswith("Not known yet")
    planned = before["coupon_mix"].query("source == 'assigned'")
    assert set(planned.day) == {run.day}
    assert (planned.sends.sum(), planned.share.sum()) == (run.customers, pytest.approx(1))


def test_redeemed_discount_is_that_of_the_customers_mailed(day):
    workspace, _, tables = day
    coupons, orders = tables["coupons"].to_pandas(), tables["orders"].to_pandas()
    orders = orders[orders.customer_id.isin(coupons.customer_id)]
    [run] = query(workspace, "from marts.budget_tracking")
    assert (run["customers"], run["customers_sent"], run["buyers"]) == (4000, 3900, len(orders))
    assert run["redeemed_discount"] == pytest.approx(orders.coupon_amount.sum())
    assert run["revenue"] == pytest.approx((orders.gross_amount - orders.coupon_amount).sum())
    mix = read(workspace, f"from marts.coupon_mix where day = '{run['day']}'")
    assert dict(zip(mix.discount, mix.sends, strict=True)) == coupons.discount.value_counts().to_dict()
    assert set(mix.source) == {"sent"}


def test_the_wrong_sends_are_findings(day):
    status = read_status(day[0])
    findings = {row["check_name"]: row for row in status.findings}
    assert findings["sends_differ"]["severity"] == "serious"
    assert findings["sends_differ"]["finding"].startswith("2000 of 3900 coupons")
    assert findings["run_partly_sent"]["finding"].startswith("Loaded coupons cover 3900 of 4000")
    assert "spend_off_forecast" in findings
    assert status.latest_run["shadow_price"] == 1.5


def test_the_policy_is_valued_at_the_latest_shadow_price(day):
    [policy] = query(day[0], "from marts.policy_value where policy = 'personalised'")
    assert policy["shadow_price"] == 1.5


@pytest.mark.slow
def test_new_and_late_data_give_what_a_full_rebuild_gives(workspace_copy):
    retailer, logs = shared_retailer()
    is_treated = np.arange(retailer.spec.customers) % 2 == 0
    for name, (first, last) in {
        "ended": (-30, -20),
        "ends": (-9, 0),
        "runs": (-5, 9),
        "starts": (1, 9),
    }.items():
        dates = [retailer.today + timedelta(days=offset) for offset in (first, last)]
        load_tables(
            workspace_copy, {"experiment_arms": experiment_arms(retailer.people, name, is_treated, *dates)}
        )
    build(workspace_copy)
    for _ in range(2):
        load_tables(workspace_copy, retailer.advance(0.2).tables)
    orders = logs["orders"].slice(len(logs["orders"]) - 400, 50)
    late = orders.set_column(0, "order_id", [[f"late {number}" for number in range(50)]])
    load_tables(workspace_copy, {"orders": late})

    def analyses():
        tables = ("experiment_results", "experiment_coupon_mix", "reference_correlation")
        return [read(workspace_copy, f"from marts.{table} order by all") for table in tables]

    assert build(workspace_copy).is_incremental
    incremental = analyses()
    build(workspace_copy, full=True)
    assert set(incremental[0].experiment) == {"ended", "ends", "runs", "starts"}
    for kept, rebuilt in zip(incremental, analyses(), strict=True):
        pd.testing.assert_frame_equal(kept, rebuilt, rtol=1e-9)
