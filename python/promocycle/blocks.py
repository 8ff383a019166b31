"""The day's customers, in blocks. Another engine can keep them elsewhere and run the functions there."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any, Protocol

import numpy as np
import pyarrow as pa

from promocycle.threads import T, map_in_threads

BLOCK_ROWS = 1 << 16
BlockFunction = Callable[[pa.RecordBatch], pa.RecordBatch]


class Customers(Protocol):
    """Rows with `customer_key`, `alpha`, `beta` and, under rules, `allowed`.

    Every function that is passed in can be pickled, takes blocks of any size above zero, and treats each
    row on its own. What `map` returns is small, but for the customers inside the search's bracket.
    """

    @property
    def size(self) -> int: ...

    def sample(self, rows: int) -> pa.RecordBatch:
        """About this many rows, those with the lowest keys."""

    def map(self, function: Callable[[pa.RecordBatch], T]) -> Iterable[T]: ...

    def derive(self, function: BlockFunction) -> "Customers":
        """The customers with other columns, or fewer of them."""


class InMemoryCustomers:
    def __init__(self, rows: pa.Table | Mapping[str, Any]) -> None:
        self._table = rows if isinstance(rows, pa.Table) else pa.table(dict(rows))

    @property
    def size(self) -> int:
        return self._table.num_rows

    def sample(self, rows: int) -> pa.RecordBatch:
        keys = self._table["customer_key"].to_numpy()
        last = min(rows, self.size) - 1
        lowest = self._table.filter(keys <= np.partition(keys, last)[last])
        [block] = lowest.combine_chunks().to_batches()
        return block.take(np.argsort(block["customer_key"].to_numpy()))

    def map(self, function: Callable[[pa.RecordBatch], T]) -> Iterator[T]:
        return map_in_threads(function, [block for block in self._table.to_batches(BLOCK_ROWS) if len(block)])

    def derive(self, function: BlockFunction) -> "InMemoryCustomers":
        return InMemoryCustomers(pa.Table.from_batches(self.map(function)))
