import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from promocycle.commands.allocate import allocate_day
from promocycle.commands.build import build
from promocycle.commands.forget import forget_customers
from promocycle.keys import customer_key
from promocycle.serving.request import Request
from tests.support import query

HER = "o'hara@example.com"
ORDERS = (
    "order_id,customer_id,ordered_at,gross_amount\n"
    f"1,{HER},2025-03-05,50\n2,b,2025-03-01,60\n3,{HER},soon,70\n4,x,{HER},2025-03-01,70\n5,b,never,1\n"
)


def files_that_name_her(shop):
    files = [path for path in shop.workspace.path.rglob("*") if path.is_file()]
    return {path.suffix for path in files if HER.encode() in path.read_bytes()}


def test_no_trace_is_left_and_an_old_file_brings_none_back(shop):
    shop.load("orders.csv", ORDERS, skip_bad_rows=True)
    shop.run(
        f"create schema ours; create table ours.keyed as select unnest([{customer_key(HER)}, "
        "1]) as customer_key;"
        "create view ours.seen as select * from warehouse.ours.keyed; comment on table ours.keyed is 'kept'"
    )
    shop.workspace.published.mkdir()
    published = shop.workspace.published / "scores.parquet"
    pq.write_table(pa.table({"customer_id": [HER, "b"]}), published, compression="none")
    assert files_that_name_her(shop) == {".duckdb", ".csv", ".parquet"}
    shop.journal()
    shop.workspace.database.chmod(0o600)

    result = forget_customers(shop.workspace, [HER.upper()])
    assert result.erased == {"ours.keyed": 1, "raw.orders": 1, "rejects/": 2, "published/": 1}
    assert files_that_name_her(shop) == set()
    assert shop.workspace.database.stat().st_mode & 0o777 == 0o600
    assert shop.journal() == {"orders": "2025-03-04"}
    assert shop.rows("select * from ours.seen") == [(1,)]
    assert shop.rows("select comment from duckdb_tables() where table_name = 'keyed'") == [("kept",)]
    assert pq.read_table(published)["customer_id"].to_pylist() == ["b"]

    shop.load("orders.csv", skip_bad_rows=True)
    header = "Name,Email,Created at,Subtotal,Discount Code,Discount Amount"
    shop.load("shop.csv", f"{header}\n#1,{HER.title()},2025-03-01 10:00,50,,0", vendor="shopify")
    assert shop.rows("select customer_id from raw.orders union select customer_id from raw.customers") == [
        ("b",)
    ]
    assert files_that_name_her(shop) == set()


def test_the_hash_holds_under_another_version_of_duckdb(shop):
    shop.load("customers.csv", "customer_id\na\nb\n")
    forget_customers(shop.workspace, ["a"], rewrite=False)
    shop.run("update meta.forgotten_customers set bucket = -1, bucket_version = '0.0.0'")
    shop.load("customers.csv")
    assert shop.rows("select customer_id from raw.customers") == [("b",)]


def test_an_unknown_id_and_a_view_get_a_warning(shop):
    shop.load("customers.csv", "customer_id\na\n")
    shop.run("create view raw.orders as select 'z' as customer_id")
    view, unknown = forget_customers(shop.workspace, ["z"], rewrite=False).warnings
    assert "raw.orders is a view" in view and "No row was found" in unknown


def places_that_hold(workspace, customer_id):
    """Searches every column of every table and Parquet file, whatever its name."""
    tables = query(workspace, "select schema_name || '.' || table_name as name from duckdb_tables()")
    places = [table["name"] for table in tables] + [f"'{path}'" for path in workspace.path.rglob("*.parquet")]
    pattern = rf"\b({customer_id}|{customer_key(customer_id)})\b"
    search = "select 1 from {} as whole_row where regexp_matches(whole_row::varchar, '{}') limit 1"
    return {place for place in places if query(workspace, search.format(place, pattern))}


@pytest.mark.slow
def test_a_built_workspace_keeps_its_run_totals_and_builds_again(workspace_copy, cli):
    allocate_day(workspace_copy, Request(shadow_price=1.0))
    [buyer] = query(
        workspace_copy,
        "select min(customer_id) as id from raw.orders join ledger.assignments using (customer_id) "
        "join ledger.held_out_predictions using (customer_key)",
    )
    totals = query(workspace_copy, "select * from ledger.allocation_runs")
    assert {"raw.orders", "ledger.assignments"} < places_that_hold(workspace_copy, buyer["id"])

    assert cli("forget", buyer["id"], "--workspace", workspace_copy.path).returncode == 0
    assert places_that_hold(workspace_copy, buyer["id"]) == set()
    assert build(workspace_copy).is_incremental
    assert not query(
        workspace_copy, f"select 1 from marts.customer_scores where customer_id = '{buyer['id']}'"
    )
    assert query(workspace_copy, "select * from ledger.allocation_runs") == totals
