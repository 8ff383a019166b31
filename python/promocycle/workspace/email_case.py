"""Puts the email ids of a version 1 workspace in lower case, and merges those that then name one person."""

from collections.abc import Sequence
from pathlib import Path

import duckdb
import pyarrow as pa

from promocycle.engines.base import BATCH_ROWS, OUR_SCHEMAS, DeclaredTable, StoredTable, Warehouse
from promocycle.engines.duckdb import DuckDBWarehouse
from promocycle.engines.sql import identifier
from promocycle.files.values import stored_id
from promocycle.keys import customer_key, id_digest
from promocycle.workspace.journal import FEEDS, changes_after
from promocycle.workspace.published_files import revise_published

_FORGOTTEN = "meta.forgotten_customers"
# Each spelling of a person who has one with capitals, the spelling in lower case included.
_SPELLINGS = DeclaredTable(
    "meta.email_spellings",
    {"old_id": "string", "old_key": "bigint", "new_id": "string", "new_key": "bigint", "is_kept": "boolean"},
)


def fold_email_ids(warehouse: Warehouse, published: Path) -> None:
    tables = [table for table in warehouse.stored_tables() if table.schema in OUR_SCHEMAS]
    warehouse.execute(f"drop table if exists {_SPELLINGS.name}")
    spellings = _spellings(warehouse, tables)
    if not spellings.num_rows:
        return
    with duckdb.connect() as connection:
        local = DuckDBWarehouse(connection)
        _store(local, spellings)
        revise_published(published, local, _folding)

    _store(warehouse, spellings)
    # Another loader's tables are left as they are: staging reads them in lower case.
    loaded = changes_after(warehouse, 0)
    ours = [
        table for table in tables if table.is_writable and (table.schema != "raw" or table.name in loaded)
    ]
    # Tables with ids go last: after a kill, those ids tell which keys are still to be changed.
    for schema, name, columns, _ in sorted(ours, key=lambda table: "customer_id" in table.columns):
        table, is_feed = f"{schema}.{identifier(name)}", schema == "raw" and name in FEEDS
        change = _folding(table, columns, merges=not is_feed)
        if change and warehouse.rows(f"select 1 from {table} where {change[0]} limit 1"):
            warehouse.replace_rows(f"{schema}.{name}", *change)
    warehouse.execute(f"drop table {_SPELLINGS.name}")


def _spellings(warehouse: Warehouse, tables: list[StoredTable]) -> pa.Table:
    folded: dict[str, str] = {}
    for schema, name, columns, is_writable in tables:
        # A view in raw may read what is not attached. The tables built from it have its ids.
        if is_writable and "customer_id" in map(str.lower, columns):
            ids = f"select cast(customer_id as text) as id from {schema}.{identifier(name)}"
            found = warehouse.query(
                f"select distinct id from ({ids}) as ids where id like '%@%' and id <> lower(id)"
            )
            folded |= {old: new for old in found["id"].to_pylist() if (new := stored_id(old)) != old}
    folded |= {new_id: new_id for new_id in folded.values()}
    # `forget` has always kept the hash of an address in lower case too, but erased only the spellings given.
    forgotten = warehouse.rows(f"select id_hash from {_FORGOTTEN}") if warehouse.has_table(_FORGOTTEN) else []
    digests = {row["id_hash"] for row in forgotten}
    return pa.table(
        {
            "old_id": list(folded),
            "old_key": list(map(customer_key, folded)),
            "new_id": list(folded.values()),
            "new_key": list(map(customer_key, folded.values())),
            "is_kept": [id_digest(new_id) not in digests for new_id in folded.values()],
        }
    )


def _store(warehouse: Warehouse, spellings: pa.Table) -> None:
    warehouse.complete_table(_SPELLINGS)
    for start in range(0, spellings.num_rows, BATCH_ROWS):
        warehouse.append(_SPELLINGS.name, spellings.slice(start, BATCH_ROWS))


def _folding(relation: str, columns: Sequence[str], merges: bool = True) -> tuple[str, str] | None:
    """Which rows change, and a select of what they become."""
    if "customer_id" in columns:
        matched, old = "cast(customer_id as text)", "old_id"
    elif "customer_key" in columns:
        matched, old, merges = "customer_key", "old_key", False
    else:
        return None
    values = {name: f"stored.{identifier(name)}" for name in columns}
    place = "1"
    if merges:
        grain = ", ".join(["new_id", *(values[name] for name in ("run_id", "experiment") if name in values)])
        window = f"partition by {grain} order by {_preference(values)}"
        place = f"dense_rank() over ({window})"
        if "is_contactable" in values:
            whole = f"over ({window} rows between unbounded preceding and unbounded following)"
            public = [name for name in columns if not name.startswith("_")]
            values |= {name: f"first_value({values[name]} ignore nulls) {whole}" for name in public}
            if "joined_on" in values:
                values["joined_on"] = f"min(stored.joined_on) {whole}"
    values |= {"customer_id": "spellings.new_id", "customer_key": "spellings.new_key"}
    selected = ", ".join(f"{values[name]} as {identifier(name)}" for name in columns)
    rows = (
        f"select {selected}, {place} as _place from {relation} as stored "
        f"join {_SPELLINGS.name} as spellings on {matched} = spellings.{old} where spellings.is_kept"
    )
    return (
        f"{matched} in (select {old} from {_SPELLINGS.name})",
        f"select {', '.join(map(identifier, columns))} from ({rows}) as ranked where _place = 1",
    )


def _preference(values: dict[str, str]) -> str:
    """Whose row stays: a no, else the larger coupon. An arm is kept by spelling, which favours neither."""
    order = []
    if "is_contactable" in values:
        order.append("stored.is_contactable nulls last")
    if "_consent_at" in values:
        order.append("stored._consent_at desc nulls first")
    if "run_id" in values and "discount" in values:
        order.append("stored.discount desc")
    return ", ".join([*order, "spellings.old_id desc"])
