"""What the commands need of a warehouse. Nothing above this package asks which engine it has."""

from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager
from datetime import datetime
from pathlib import Path
from typing import Any, NamedTuple, Protocol

import pyarrow as pa

from promocycle.blocks import BlockFunction, Customers
from promocycle.engines.sql import literal

BATCH_ROWS = 1 << 17
OUR_SCHEMAS = ("activity", "evidence", "ledger", "marts", "meta", "monitoring", "raw", "response", "staging")

REPEATED_CUSTOMER = (
    "A customer would get two coupons, as raw.customers lists them twice. "
    "Keep one row for each customer_id, then run `promocycle build`."
)


class Withdrawal(NamedTuple):
    run_id: str
    status: str
    moment: datetime


class StoredTable(NamedTuple):
    """A table or view. Rows can be deleted only from one that `is_writable`."""

    schema: str
    name: str
    columns: list[str]
    is_writable: bool


class DeclaredTable(NamedTuple):
    """`columns` maps names to types that both engines know. models/ledger explains the last two fields."""

    name: str
    columns: dict[str, str]
    partitioned_by: Sequence[str] = ()
    is_revised: bool = False


class Warehouse(Protocol):
    """Takes SQL in DuckDB's dialect. Table names are `schema.table`."""

    # What a query raises when its SQL does not fit the data.
    query_errors: tuple[type[Exception], ...]

    def execute(self, sql: str) -> None: ...
    def query(self, sql: str) -> pa.Table: ...
    def rows(self, sql: str) -> list[dict[str, Any]]: ...
    def batches(self, sql: str) -> Iterator[pa.RecordBatch]: ...
    def has_table(self, table: str) -> bool: ...
    def is_view(self, table: str) -> bool: ...
    def columns(self, table: str) -> dict[str, str]: ...
    def stored_tables(self) -> list[StoredTable]: ...
    def append(self, table: str, rows: pa.Table) -> None: ...
    def transaction(self) -> AbstractContextManager[None]: ...

    def complete_table(self, table: DeclaredTable) -> None:
        """Creates the table, or adds the columns that it lacks."""

    def replace_rows(self, table: str, where: str, select: str) -> None:
        """Within a transaction, puts the rows of `select`, which may read the table, in place of some."""

    def write_parquet(self, select: str, path: Path) -> None:
        """One file on this machine, with its columns even if there are no rows."""

    def fetch_customers(self, sql: str, grouped_customers: int = 0) -> Customers:
        """The rows of a select, kept for many passes. Refuses a `customer_key` that stands twice.

        If the select groups `grouped_customers` by key and joins on nothing else, it may be read in parts.
        """

    def write_customers(self, table: str, customers: Customers, rows_of: BlockFunction) -> None:
        """Appends to a table of the ledger what `rows_of` makes of customers that this warehouse fetched."""

    def revise_runs(self, added: dict[str, Any] | None, withdrawn: Withdrawal | None) -> None:
        """Changes ledger.allocation_runs in one step."""


def insert_rows(warehouse: Warehouse, table: str, rows: list[dict[str, Any]]) -> None:
    values = ", ".join(f"({', '.join(map(literal, row.values()))})" for row in rows)
    warehouse.execute(f"insert into {table} ({', '.join(rows[0])}) values {values}")
