"""The day's customers on Spark: they stay on the executors."""

import pickle
from collections.abc import Callable, Iterable, Iterator
from functools import cached_property, partial

import pyarrow as pa
import pyarrow.compute as pc
from pyspark import StorageLevel
from pyspark.sql import DataFrame

from promocycle.blocks import BlockFunction, InMemoryCustomers
from promocycle.engines.spark import frames
from promocycle.threads import T

_KEY_SPACE = 1 << 63


class SparkCustomers:
    """Packed Arrow blocks, kept on the executors' disks for the passes of the search."""

    def __init__(self, blocks: DataFrame, cached: list[DataFrame]) -> None:
        """`cached` collects what the warehouse must release when it closes."""
        self._cached = cached
        self.blocks = blocks.persist(StorageLevel.DISK_ONLY)
        cached.append(self.blocks)

    @cached_property
    def size(self) -> int:
        return self.blocks.selectExpr("coalesce(sum(rows), 0)").collect()[0][0]

    def sample(self, rows: int) -> pa.RecordBatch:
        """Keys are uniform, so a cut-off finds the lowest without a sort."""
        share = (1.02 * rows + 1000) / self.size
        while True:
            below = partial(_keys_up_to, highest=min(int(share * _KEY_SPACE), _KEY_SPACE - 1))
            lowest = pa.Table.from_batches(self.map(below))
            if lowest.num_rows >= min(rows, self.size):
                return InMemoryCustomers(lowest).sample(rows)
            share *= 2

    def map(self, function: Callable[[pa.RecordBatch], T]) -> Iterator[T]:
        def apply(batches: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
            for block in frames.unpack(batches):
                yield pa.record_batch({"result": [pickle.dumps(function(block))]})

        results = frames.collect(self.blocks.mapInArrow(apply, "result binary"))["result"]
        return (pickle.loads(result.as_py()) for result in results)

    def derive(self, function: BlockFunction) -> "SparkCustomers":
        def apply(batches: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
            return frames.pack(map(function, frames.unpack(batches)))

        return SparkCustomers(self.blocks.mapInArrow(apply, frames.PACKED), self._cached)


def _keys_up_to(block: pa.RecordBatch, highest: int) -> pa.RecordBatch:
    return block.filter(pc.less_equal(block["customer_key"], highest))
