"""`promocycle status` at each stage of a workspace's life."""

import json
from datetime import UTC, date, datetime

import pyarrow as pa

from promocycle.commands.load import load_tables
from promocycle.commands.status import read_status
from promocycle.workspace.folder import Workspace
from tests.support import write_raw, write_settings

LATE_EVENING_IN_NEW_YORK = datetime(2025, 1, 10, 2, tzinfo=UTC)
ORDERS = pa.table(
    {"order_id": ["x"], "customer_id": ["a"], "ordered_at": [LATE_EVENING_IN_NEW_YORK], "gross_amount": [5.0]}
)


def test_without_a_workspace_it_says_how_to_make_one(tmp_path, cli):
    result = cli("status", "--workspace", tmp_path / "nowhere")
    assert result.returncode == 2
    assert "promocycle load" in result.stderr


def test_before_a_build_it_shows_the_inputs_and_the_next_step(tmp_path, cli):
    workspace = Workspace(tmp_path)
    write_settings(workspace, timezone="America/New_York")
    load_tables(workspace, {"orders": ORDERS})
    status = json.loads(cli("status", "--workspace", tmp_path, "--json").stdout)
    assert status["inputs"] == [
        {"table": "orders", "rows": 1, "first_day": "2025-01-09", "last_day": "2025-01-09"}
    ]
    assert "promocycle load coupons.csv" in status["build_problem"]
    assert status["findings"] is None

    coupons = pa.table({"customer_id": ["a"], "sent_on": [date(2025, 1, 9)], "discount": [0.1]})
    load_tables(workspace, {"coupons": coupons})
    shown = cli("status", "--workspace", tmp_path).stdout
    assert "Run `promocycle build`" in shown
    assert "not checked" in shown


def test_tables_from_another_loader_may_be_of_any_shape(tmp_path):
    workspace = Workspace(tmp_path)
    write_raw(workspace, coupons=pa.table({"SENT_ON": ["2025-01-09"]}), orders=pa.table({"other": [1, 2]}))
    inputs = read_status(workspace).inputs
    assert [(table["rows"], table["last_day"]) for table in inputs] == [(1, "2025-01-09"), (2, None)]


def test_a_build_is_up_to_date_until_data_arrives(workspace_copy, cli):
    shown = cli("status", "--workspace", workspace_copy.path).stdout
    assert "Up to date for 2025-03-03" in shown and "no findings" in shown
    load_tables(workspace_copy, {"orders": ORDERS})
    status = read_status(workspace_copy)
    assert "orders changed" in status.build_problem
    assert status.model["training_purchases"] > 0
