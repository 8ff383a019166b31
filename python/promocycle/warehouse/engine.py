"""What the commands need of a warehouse, and DuckDB's way of giving it."""

from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from typing import Any, NamedTuple, Protocol

import duckdb
import pyarrow as pa

from promocycle.warehouse.sql import literal

BATCH_ROWS = 1 << 17


class StoredTable(NamedTuple):
    """A table or view. Rows can be deleted only from one that `is_writable`."""

    schema: str
    name: str
    columns: list[str]
    is_writable: bool


class Warehouse(Protocol):
    """Takes SQL in DuckDB's dialect. Table names are `schema.table`."""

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


class DuckDBWarehouse:
    def __init__(self, connection: duckdb.DuckDBPyConnection) -> None:
        self.connection = connection
        connection.execute("set global TimeZone = 'UTC'")
        connection.execute("set enable_progress_bar = false")

    def execute(self, sql: str) -> None:
        self.connection.execute(sql).fetchall()

    def query(self, sql: str) -> pa.Table:
        return self.connection.sql(sql).to_arrow_table()

    def rows(self, sql: str) -> list[dict[str, Any]]:
        return self.query(sql).to_pylist()

    def batches(self, sql: str) -> Iterator[pa.RecordBatch]:
        """Streams committed rows on a cursor of its own, as a second query would end the stream."""
        with self.connection.cursor() as cursor:
            yield from cursor.sql(sql).to_arrow_reader(BATCH_ROWS)

    def has_table(self, table: str) -> bool:
        return bool(self.rows(f"select 1 from information_schema.tables where {_naming(table)}"))

    def is_view(self, table: str) -> bool:
        views = f"select 1 from information_schema.tables where table_type = 'VIEW' and {_naming(table)}"
        return bool(self.rows(views))

    def columns(self, table: str) -> dict[str, str]:
        """Column names with their types, in order; empty if there is no such table."""
        described = self.rows(f"describe {table}") if self.has_table(table) else []
        return {column["column_name"]: column["column_type"] for column in described}

    def stored_tables(self) -> list[StoredTable]:
        found = self.rows(
            "select table_schema, table_name, list(column_name), table_type <> 'VIEW' "
            "from information_schema.tables join information_schema.columns "
            "using (table_catalog, table_schema, table_name) where table_catalog = current_database() "
            "group by all order by all"
        )
        return [StoredTable(*row.values()) for row in found]

    def append(self, table: str, rows: pa.Table) -> None:
        self.connection.register("appended_rows", rows)
        self.execute(f"insert into {table} by name select * from appended_rows")
        self.connection.unregister("appended_rows")

    @contextmanager
    def transaction(self) -> Iterator[None]:
        self.connection.begin()
        try:
            yield
        except BaseException:
            # A fatal error has already rolled back, and is the one to report.
            with suppress(duckdb.Error):
                self.connection.rollback()
            raise
        self.connection.commit()


def _naming(table: str) -> str:
    schema, name = table.lower().split(".")
    return (
        f"table_catalog = current_database() and lower(table_schema) = {literal(schema)} "
        f"and lower(table_name) = {literal(name)}"
    )
