"""Moves rows between Spark and Arrow, and runs Arrow functions on the executors."""

from collections.abc import Callable, Iterable, Iterator, Sequence

import pyarrow as pa
from pyspark import StorageLevel
from pyspark.sql import DataFrame, SparkSession
from pyspark.sql.classic.dataframe import DataFrame as ClassicDataFrame
from pyspark.sql.pandas.types import from_arrow_schema
from pyspark.sql.types import StructType

BatchFunction = Callable[[pa.RecordBatch], pa.RecordBatch]
PACKED = "rows bigint, block binary"
_ROWS_AT_ONCE = 1 << 17


def collect(relation: DataFrame) -> pa.Table:
    return relation.toArrow()


def as_result(session: SparkSession, table: pa.Table) -> DataFrame:
    return session.createDataFrame(table, spark_schema(table.schema))


def select(relation: DataFrame, columns: Sequence[str]) -> DataFrame:
    # `drop` takes names as they are, while `select` would read a dot or a backtick in one as syntax.
    return relation.drop(*(name for name in relation.columns if name not in columns))


def map_customers(
    session: SparkSession,
    relation: DataFrame,
    function: BatchFunction,
    schema: pa.Schema,
    audience: DataFrame,
) -> DataFrame:
    def apply(batches: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
        for batch in batches:
            if batch.num_rows:
                result = function(batch).select(schema.names).cast(schema)
                if result.num_rows != batch.num_rows:
                    raise RuntimeError(f"{batch.num_rows} customers gave {result.num_rows} rows.")
                yield result

    return relation.mapInArrow(apply, spark_schema(schema))


def spark_schema(schema: pa.Schema) -> StructType:
    return from_arrow_schema(schema, prefer_timestamp_ntz=True)


def arrow_schema(relation: DataFrame) -> pa.Schema:
    return collect(relation.limit(0)).schema


def packed(relation: DataFrame) -> DataFrame:
    """One row for each Arrow batch, which then keeps its exact types wherever Spark stores or sends it."""
    return relation.mapInArrow(pack, PACKED)


def pack(batches: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
    for batch in batches:
        if batch.num_rows:
            sink = pa.BufferOutputStream()
            with pa.ipc.new_stream(sink, batch.schema) as writer:
                writer.write_batch(batch)
            yield pa.record_batch({"rows": [batch.num_rows], "block": [sink.getvalue().to_pybytes()]})


def unpack(batches: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
    for batch in batches:
        for block in batch["block"]:
            yield from pa.ipc.open_stream(block.as_py())


def stream(relation: DataFrame) -> Iterator[pa.RecordBatch]:
    """All rows in order, of which the driver holds a few blocks at a time; at least one batch."""
    first = collect(relation.limit(_ROWS_AT_ONCE + 1))
    if first.num_rows <= _ROWS_AT_ONCE:
        yield from first.to_batches() or [pa.RecordBatch.from_pylist([], first.schema)]
        return
    blocks = packed(relation).selectExpr("*", "monotonically_increasing_id() as place")
    blocks = blocks.persist(StorageLevel.DISK_ONLY)
    try:
        # Spark sends a partition whole, so the partitions are made small.
        rows = blocks.selectExpr("sum(rows)").collect()[0][0]
        parts = blocks.repartitionByRange(rows // _ROWS_AT_ONCE + 1, "place").sortWithinPartitions("place")
        # A DataFrame's iterator leaves every row in the driver's Java heap. Spark Connect has no other.
        for row in (parts.rdd if isinstance(parts, ClassicDataFrame) else parts).toLocalIterator():
            yield from (batch.cast(first.schema) for batch in pa.ipc.open_stream(bytes(row["block"])))
    finally:
        blocks.unpersist()
