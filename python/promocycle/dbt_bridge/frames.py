"""Moves rows between dbt Python models and Arrow.

These are DuckDB's ways. The Spark adapter registers its own for its sessions and relations.
"""

from collections.abc import Callable, Sequence
from functools import singledispatch
from itertools import chain
from typing import Any

import numpy as np
import pyarrow as pa

from promocycle.engines.base import BATCH_ROWS
from promocycle.engines.duckdb import in_row_groups
from promocycle.engines.key_ranges import reading_ranges
from promocycle.engines.sql import identifier

BatchFunction = Callable[[pa.RecordBatch], pa.RecordBatch]


@singledispatch
def collect(relation: Any) -> pa.Table:
    """All rows of a small relation."""
    return relation.to_arrow_table()


@singledispatch
def as_result(session: Any, table: pa.Table) -> Any:
    """An Arrow table as what a dbt Python model returns."""
    return table


@singledispatch
def select(relation: Any, columns: Sequence[str]) -> Any:
    return relation.project(", ".join(map(identifier, columns)))


@singledispatch
def map_customers(
    session: Any, relation: Any, function: BatchFunction, schema: pa.Schema, audience: Any
) -> Any:
    """Applies `function`, which gives one row for each row, to a relation with a `customer_key`.

    The relation is read one range of keys at a time, so a view is never computed whole. `audience` has
    about as many rows, and is cheap to count.
    """
    [(customers,)] = audience.count("*").fetchall()

    def map_range(rows: pa.Table) -> list[pa.RecordBatch]:
        results = [function(batch).select(schema.names).cast(schema) for batch in rows.to_batches(BATCH_ROWS)]
        if (count := sum(batch.num_rows for batch in results)) != rows.num_rows:
            raise RuntimeError(f"{rows.num_rows} customers gave {count} rows.")
        # A column passed through would keep all of DuckDB's batch in memory; `take` copies it.
        return [batch.take(np.arange(batch.num_rows)) for batch in results]

    with reading_ranges(session, relation.sql_query(), customers, map_range) as ranges:
        return pa.Table.from_batches(in_row_groups(chain.from_iterable(ranges)), schema)
