"""Runs a DuckDB select that groups or joins by customer, one range of keys at a time."""

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from threading import Lock
from typing import Any

import pyarrow as pa

from promocycle.threads import T

# Small enough that the feature aggregates of one range stay in little memory.
_CUSTOMERS_PER_RANGE = 160_000
_BYTES_PER_RANGE = 400_000_000
_KEY_SPACE = 1 << 63
_CHANGING_SETTINGS = Lock()


@contextmanager
def reading_ranges(
    session: Any, select: str, customers: int, function: Callable[[pa.Table], T]
) -> Iterator[Iterator[T]]:
    """What `function` makes of each range's rows, in order. It sees committed rows alone."""

    def read(condition: str) -> T:
        with session.cursor() as cursor:
            return function(cursor.sql(f"select * from ({select}) where {condition}").to_arrow_table())

    with _one_query_per_core(session) as pool:
        yield pool.map(read, _conditions(customers))


@contextmanager
def _one_query_per_core(session: Any) -> Iterator[ThreadPoolExecutor]:
    """Threads that share a query each build a hash table of all its customers, and then merge them."""
    # The setting is the whole database's, and dbt may run several models at once.
    with _CHANGING_SETTINGS:
        [(threads, memory)] = session.sql(
            "select current_setting('threads'), parse_formatted_bytes(current_setting('memory_limit'))"
        ).fetchall()
        session.execute("set threads = 1")
        try:
            with ThreadPoolExecutor(max(1, min(threads, memory // _BYTES_PER_RANGE))) as pool:
                yield pool
        finally:
            session.execute(f"set threads = {threads}")


def _conditions(customers: int) -> Iterator[str]:
    """SQL conditions that cut the customers into groups of about equal size."""
    count = max(1, -(-customers // _CUSTOMERS_PER_RANGE))
    for index in range(count):
        first, after = _KEY_SPACE * index // count, _KEY_SPACE * (index + 1) // count
        yield f"customer_key between {first} and {after - 1}"
