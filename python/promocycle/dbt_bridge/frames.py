"""Moves rows between dbt Python models and Arrow.

These are DuckDB's ways. The Spark adapter registers its own for its sessions and relations.
"""

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import singledispatch
from itertools import chain
from threading import Lock
from typing import Any

import numpy as np
import pyarrow as pa

from promocycle.engines.base import BATCH_ROWS
from promocycle.engines.duckdb import in_row_groups

BatchFunction = Callable[[pa.RecordBatch], pa.RecordBatch]

# Small enough that the feature aggregates of one range stay in little memory.
_CUSTOMERS_PER_RANGE = 160_000
_BYTES_PER_RANGE = 400_000_000
_KEY_SPACE = 1 << 63
_CHANGING_SETTINGS = Lock()


@singledispatch
def collect(relation: Any) -> pa.Table:
    """All rows of a small relation."""
    return relation.to_arrow_table()


@singledispatch
def as_result(session: Any, table: pa.Table) -> Any:
    """An Arrow table as what a dbt Python model returns."""
    return table


@singledispatch
def map_customers(
    session: Any, relation: Any, function: BatchFunction, schema: pa.Schema, audience: Any
) -> Any:
    """Applies `function`, which gives one row for each row, to a relation with a `customer_key`.

    The relation is read one range of keys at a time, so a view is never computed whole. `audience` has
    about as many rows, and is cheap to count.
    """
    [(customers,)] = audience.count("*").fetchall()
    select = relation.sql_query()

    def map_range(condition: str) -> list[pa.RecordBatch]:
        with session.cursor() as cursor:
            rows = cursor.sql(f"select * from ({select}) where {condition}").to_arrow_table()
        results = [function(batch).select(schema.names).cast(schema) for batch in rows.to_batches(BATCH_ROWS)]
        if (count := sum(batch.num_rows for batch in results)) != rows.num_rows:
            raise RuntimeError(f"{rows.num_rows} customers gave {count} rows.")
        # A column passed through would keep all of DuckDB's batch in memory; `take` copies it.
        return [batch.take(np.arange(batch.num_rows)) for batch in results]

    with _one_query_per_core(session) as pool:
        ranges = pool.map(map_range, key_ranges(customers))
        return pa.Table.from_batches(in_row_groups(chain.from_iterable(ranges)), schema)


@contextmanager
def _one_query_per_core(session: Any) -> Iterator[ThreadPoolExecutor]:
    """Threads that share a query each build a hash table of all its customers, and then merge them."""
    # These settings are the whole database's, and dbt may run several models at once.
    with _CHANGING_SETTINGS:
        [(threads, disabled, memory)] = session.sql(
            "select current_setting('threads'), current_setting('disabled_optimizers'), "
            "parse_formatted_bytes(current_setting('memory_limit'))"
        ).fetchall()
        session.execute("set threads = 1")
        # On a large table, this optimiser cuts a range into many parts, each of which scans the whole range.
        also_disabled = f"{disabled},partitioned_execution".lstrip(",")
        session.execute(f"set disabled_optimizers = '{also_disabled}'")
        try:
            with ThreadPoolExecutor(max(1, min(threads, memory // _BYTES_PER_RANGE))) as pool:
                yield pool
        finally:
            session.execute(f"set threads = {threads}")
            session.execute(f"set disabled_optimizers = '{disabled}'")


def key_ranges(customers: int) -> Iterator[str]:
    """SQL conditions that cut the customers into groups of about equal size."""
    count = max(1, -(-customers // _CUSTOMERS_PER_RANGE))
    for index in range(count):
        first, after = _KEY_SPACE * index // count, _KEY_SPACE * (index + 1) // count
        yield f"customer_key between {first} and {after - 1}"
