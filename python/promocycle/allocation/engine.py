"""The steps that differ by engine: holding the customers, writing their rows, and withdrawing a run.

On DuckDB the customers are held in memory as Arrow columns, at about 40 bytes each.
"""

from collections.abc import Iterator
from datetime import datetime
from itertools import islice
from typing import Any, NamedTuple, Protocol

import duckdb
import numpy as np
import pyarrow as pa

from promocycle.allocation.customers import BlockFunction, Customers, InMemoryCustomers
from promocycle.errors import UserError
from promocycle.warehouse.engine import Warehouse
from promocycle.warehouse.sql import literal

# Enough rows for DuckDB to compress on all cores, and few enough to add little memory.
_BLOCKS_PER_INSERT = 30

REPEATED_CUSTOMER = (
    "A customer would get two coupons, as raw.customers lists them twice. "
    "Keep one row for each customer_id, then run `promocycle build`."
)


class Withdrawal(NamedTuple):
    run_id: str
    status: str
    moment: datetime


class Engine(Protocol):
    # What a query raises when its SQL does not fit the data.
    query_errors: tuple[type[Exception], ...]

    def fetch(self, sql: str) -> Customers: ...
    def write(self, table: str, customers: Customers, rows_of: BlockFunction) -> None: ...
    def revise_runs(self, added: dict[str, Any] | None, withdrawn: Withdrawal | None) -> None: ...


def engine_for(warehouse: Any) -> Engine:
    """A warehouse that is not DuckDB brings its own engine."""
    return (
        warehouse.allocation_engine() if hasattr(warehouse, "allocation_engine") else LocalEngine(warehouse)
    )


class LocalEngine:
    query_errors: tuple[type[Exception], ...] = (
        duckdb.DataError,
        duckdb.ProgrammingError,
        duckdb.NotSupportedError,
    )

    def __init__(self, warehouse: Warehouse) -> None:
        self.warehouse = warehouse

    def fetch(self, sql: str) -> Customers:
        rows = self.warehouse.query(sql)
        keys = np.sort(rows["customer_key"].to_numpy())
        if (keys[1:] == keys[:-1]).any():
            raise UserError(REPEATED_CUSTOMER)
        return InMemoryCustomers(rows)

    def write(self, table: str, customers: Customers, rows_of: BlockFunction) -> None:
        blocks: Iterator[pa.RecordBatch] = iter(customers.map(rows_of))
        while group := list(islice(blocks, _BLOCKS_PER_INSERT)):
            self.warehouse.append(table, pa.Table.from_batches(group))

    def revise_runs(self, added: dict[str, Any] | None, withdrawn: Withdrawal | None) -> None:
        if withdrawn:
            run_id, status = literal(withdrawn.run_id), literal(withdrawn.status)
            moment = literal(withdrawn.moment)
            self.warehouse.execute(
                f"update ledger.allocation_runs set status = {status}, withdrawn_at = {moment} "
                f"where run_id = {run_id}"
            )
        if added:
            insert_rows(self.warehouse, "ledger.allocation_runs", [added])


def insert_rows(warehouse: Warehouse, table: str, rows: list[dict[str, Any]]) -> None:
    values = ", ".join(f"({', '.join(map(literal, row.values()))})" for row in rows)
    warehouse.execute(f"insert into {table} ({', '.join(rows[0])}) values {values}")
