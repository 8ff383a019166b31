"""A workspace whose inputs are in a second DuckDB file."""

import re
import shutil

import duckdb
import pytest

from promocycle.commands.allocate import allocate_day
from promocycle.commands.build import build
from promocycle.commands.explain import explain_customer
from promocycle.commands.report import write_report
from promocycle.commands.split import split_customers
from promocycle.commands.status import read_status
from promocycle.commands.void import void_day
from promocycle.errors import PromocycleError, UserError
from promocycle.project import PROJECT_DIR
from promocycle.serving.request import Request
from promocycle.simulation import Retailer, RetailerSpec, history
from promocycle.workspace.folder import Workspace
from tests.support import plain_dbt, query, run_cli, shared_retailer, write_settings

PASSWORD = "hunter2-not-a-real-one"
ATTACH = [{"path": "../{{ env_var('SHOP_FOLDER') }}/shop.duckdb"}]


@pytest.fixture
def shop_file(tmp_path, monkeypatch):
    monkeypatch.setenv("SHOP_FOLDER", PASSWORD)
    (tmp_path / PASSWORD).mkdir()
    path = tmp_path / PASSWORD / "shop.duckdb"
    with duckdb.connect(path) as shop:
        shop.execute("create table sales as select 1 as order_id")
    return path


@pytest.fixture
def workspace(tmp_path):
    return Workspace(tmp_path / "workspace")


@pytest.mark.slow
def test_every_command_reads_the_other_file_and_keeps_no_credential(workspace, shop_file, built_workspace):
    tables = shared_retailer()[1]
    with duckdb.connect(shop_file) as shop:
        for name, rows in tables.items():
            shop.from_arrow(rows).create(f"fct_{name}")
    secrets = [{"type": "http", "bearer_token": PASSWORD}]
    inputs = {name: f"shop.main.fct_{name}" for name in tables}
    write_settings(workspace, attach=ATTACH, secrets=secrets, inputs=inputs)

    day = build(workspace).decision_date
    scores = "select customer_id, round(alpha, 6) as alpha from marts.customer_scores order by 1"
    assert query(workspace, scores) == query(built_workspace, scores)
    assert allocate_day(workspace, Request(shadow_price=2)).outcome == "recorded"
    customer = query(workspace, "from ledger.assignments limit 1")[0]
    assert explain_customer(workspace, customer["customer_id"]).discount == customer["discount"]
    assert write_report(workspace, None).exists()
    assert void_day(workspace, day)[1]
    assert split_customers(workspace, "spring").treated_customers

    with duckdb.connect(shop_file) as shop:
        shop.execute("update fct_orders set gross_amount = gross_amount * 2")
    assert "orders changed" in read_status(workspace).build_problem
    assert run_cli("forget", "nobody", "--workspace", workspace.path).returncode == 0
    given = ("--vars", workspace.settings_file.read_text())
    for arguments in (("run", "--select", "+checked_settings stg_orders"), ("source", "freshness")):
        result = plain_dbt(workspace, *arguments, *given)
        assert result.returncode == 0, result.stdout
    assert "WARN freshness of raw.orders" in result.stdout

    with workspace.open() as warehouse:
        small = [
            table for table in warehouse.stored_tables() if table.schema in ("meta", "staging", "ledger")
        ]
        kept = [warehouse.rows(f"from {table.schema}.{table.name} limit 5") for table in small]
    assert PASSWORD not in repr(kept)


def test_status_sees_the_inputs_before_any_build_and_follows_the_setting(workspace, shop_file):
    write_settings(workspace, attach=ATTACH, inputs={"orders": "shop.main.sales"})
    assert [(row["table"], row["rows"]) for row in read_status(workspace).inputs] == [("orders", 1)]
    write_settings(workspace, attach=ATTACH, inputs={"orders": "shop.main.gone"})
    with pytest.raises(UserError, match=r"shop\.main\.gone"):
        read_status(workspace)
    write_settings(workspace)
    assert read_status(workspace).inputs == []


def test_loaded_rows_are_not_hidden_by_an_input(workspace_copy, shop_file):
    write_settings(workspace_copy, attach=ATTACH, inputs={"orders": "shop.main.sales"})
    with pytest.raises(UserError, match="holds loaded rows"):
        read_status(workspace_copy)


def test_a_failure_shows_no_credential_and_creates_no_file(workspace, shop_file):
    shop_file.unlink()
    write_settings(workspace, attach=ATTACH, inputs={"orders": "shop.main.sales"})
    with pytest.raises(PromocycleError, match="Check `attach`") as failure:
        read_status(workspace)
    assert PASSWORD not in str(failure.value)
    assert not shop_file.exists()
    assert "attach" not in workspace.settings().as_vars()


@pytest.mark.slow
def test_the_commands_see_the_tables_of_an_edited_sources_yml(workspace, tmp_path):
    clone = tmp_path / "clone"
    for part in ("macros", "models", "seeds"):
        shutil.copytree(PROJECT_DIR / part, clone / part)
    for part in ("dbt_project.yml", "profiles.yml"):
        shutil.copy(PROJECT_DIR / part, clone)
    sources = clone / "models" / "staging" / "sources.yml"
    sources.write_text(re.sub(r"\n    schema: .*", "\n    schema: analytics", sources.read_text()))
    tables = history(Retailer(RetailerSpec(customers=200)), days=7)
    workspace.path.mkdir()
    with duckdb.connect(workspace.database) as database:
        database.execute("create schema analytics; use analytics")
        for name in ("coupons", "orders"):
            database.from_arrow(tables[name]).create(name)

    result = plain_dbt(workspace, "run", "--select", "+run_context", "--project-dir", str(clone))
    assert result.returncode == 0, result.stdout
    counts = {row["table"]: row["rows"] for row in read_status(workspace).inputs}
    assert counts == {name: tables[name].num_rows for name in ("coupons", "orders")}
