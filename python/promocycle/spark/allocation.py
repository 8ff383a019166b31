"""Allocation on Spark: the customers stay on the executors, which also write their assignments."""

import pickle
from collections.abc import Callable, Iterable, Iterator
from functools import cached_property, partial
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc
from pyspark import StorageLevel
from pyspark.errors import PySparkException
from pyspark.sql import DataFrame
from sqlglot.errors import SqlglotError

from promocycle.allocation.customers import BlockFunction, InMemoryCustomers
from promocycle.allocation.engine import REPEATED_CUSTOMER, Withdrawal
from promocycle.allocation.offers import T
from promocycle.errors import UserError
from promocycle.spark import frames, tables
from promocycle.spark.warehouse import SparkWarehouse
from promocycle.warehouse.sql import literal

_KEY_SPACE = 1 << 63
# ledger.allocation_runs is a view of this table, to which rows are only ever added.
_REVISIONS = "ledger.allocation_runs_revisions"


class SparkCustomers:
    """Packed Arrow blocks, kept on the executors' disks for the passes of the search."""

    def __init__(self, warehouse: SparkWarehouse, blocks: DataFrame) -> None:
        self.warehouse = warehouse
        self.blocks = blocks.persist(StorageLevel.DISK_ONLY)
        warehouse.cached.append(self.blocks)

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

        return SparkCustomers(self.warehouse, self.blocks.mapInArrow(apply, frames.PACKED))


class SparkEngine:
    query_errors: tuple[type[Exception], ...] = (PySparkException, SqlglotError)

    def __init__(self, warehouse: SparkWarehouse) -> None:
        self.warehouse, self.session = warehouse, warehouse.session

    def fetch(self, sql: str) -> SparkCustomers:
        rows = self.warehouse.frame(sql)
        customers = SparkCustomers(self.warehouse, frames.packed(rows))
        if customers.size != rows.select("customer_key").distinct().count():
            raise UserError(REPEATED_CUSTOMER)
        return customers

    def write(self, table: str, customers: Any, rows_of: BlockFunction) -> None:
        """The rows stay out of sight until `revise_runs` adds their run."""
        self._drop_unfinished_runs()
        schema = frames.arrow_schema(self.session.table(table))

        def apply(batches: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
            for block in frames.unpack(batches):
                yield rows_of(block).select(schema.names).cast(schema)

        tables.append(self.session, table, customers.blocks.mapInArrow(apply, frames.spark_schema(schema)))

    def revise_runs(self, added: dict[str, Any] | None, withdrawn: Withdrawal | None) -> None:
        """Both rows are in one file, so a day never has two live runs, nor none in between."""
        rows = [added] if added else []
        if withdrawn:
            [run] = self.warehouse.rows(
                f"select * from ledger.allocation_runs where run_id = {literal(withdrawn.run_id)}"
            )
            rows.append(run | {"status": withdrawn.status, "withdrawn_at": withdrawn.moment})
        schema = frames.arrow_schema(self.session.table(_REVISIONS))
        self.warehouse.append(_REVISIONS, pa.Table.from_pylist(rows, schema))

    def _drop_unfinished_runs(self) -> None:
        known = {row["run_id"] for row in self.warehouse.rows(f"select run_id from {_REVISIONS}")}
        for table in ("ledger.assignments", "ledger.allocation_coupons"):
            unfinished = [
                part for part in tables.partitions(self.session, table) if part["run_id"] not in known
            ]
            for statement in tables.dropping(table, unfinished):
                self.session.sql(statement)


def _keys_up_to(block: pa.RecordBatch, highest: int) -> pa.RecordBatch:
    return block.filter(pc.less_equal(block["customer_key"], highest))
