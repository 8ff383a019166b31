"""Parquet tables in Spark's catalogue, and ways to change them that a killed driver cannot spoil."""

import json
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any
from urllib.parse import unquote
from uuid import uuid4

from pyspark.errors import AnalysisException
from pyspark.sql import DataFrame, SparkSession

_STAGED = "promocycle_staged"
_PENDING = f"{_STAGED}.pending"


def quoted(name: str) -> str:
    return "`" + name.replace("`", "``") + "`"


def text(value: str) -> str:
    return "'" + value.replace("\\", "\\\\").replace("'", "\\'") + "'"


def relations(session: SparkSession, schema: str) -> dict[str, str]:
    """`table` or `view` for each name in a schema."""
    try:
        tables, views = (session.sql(f"show {kind} in {schema}").collect() for kind in ("tables", "views"))
    except AnalysisException as error:
        if error.getCondition() == "SCHEMA_NOT_FOUND":
            return {}
        raise
    kinds = {row["tableName"]: "table" for row in tables if not row["isTemporary"]}
    return kinds | {row["viewName"]: "view" for row in views if not row["isTemporary"]}


def partitions(session: SparkSession, table: str) -> list[dict[str, str]]:
    paths = (row[0].split("/") for row in session.sql(f"show partitions {table}").collect())
    return [{name: unquote(value) for name, value in (part.split("=") for part in path)} for path in paths]


def dropping(table: str, dropped: Iterable[dict[str, str]]) -> list[str]:
    """The statement that drops these partitions, if there are any."""
    listed = ", ".join(map(_partition, dropped))
    return [f"alter table {table} drop if exists {listed}"] if listed else []


def _partition(values: dict[str, str]) -> str:
    return "partition (" + ", ".join(f"{name} = {text(value)}" for name, value in values.items()) + ")"


def creating(table: str, rows: DataFrame, partition: str | None, comment: str = "") -> str:
    columns = ", ".join(f"{quoted(field.name)} {field.dataType.simpleString()}" for field in rows.schema)
    layout = f" partitioned by ({partition})" if partition else ""
    return f"create table {table} ({columns}) using parquet{layout}" + f" comment {text(comment)}" * bool(
        comment
    )


def append(session: SparkSession, table: str, rows: DataFrame, partition: str | None = None) -> None:
    """Matches columns by name. Whole or not at all only if `rows` is one partition, and so one file."""
    # Without this, every task would write a file into every partition.
    rows = rows.hint("rebalance", partition) if partition else rows
    rows.select(*map(quoted, session.table(table).columns)).write.insertInto(table)


def replace(
    session: SparkSession, table: str, rows: DataFrame, partition: str | None = None, comment: str = ""
) -> None:
    """For tables that can be rebuilt. The old one stays until all new rows are written."""
    fresh = f"{table}__new"
    session.sql(f"drop table if exists {fresh}")
    session.sql(creating(fresh, rows, partition, comment))
    try:
        append(session, fresh, rows, partition)
    except Exception:
        session.sql(f"drop table {fresh}")
        raise
    session.sql(f"drop table if exists {table}")
    session.sql(f"alter table {fresh} rename to {table}")


class Commit:
    """Changes to tables that cannot be rebuilt, which take effect all together or not at all.

    New rows are first written aside. Then one entry in the catalogue lists the statements that put them in
    place. Those can be repeated, so whoever next opens the warehouse finishes after a killed driver.
    """

    def __init__(self, session: SparkSession) -> None:
        self.session = session
        self.statements: list[str] = []

    def stage(self, parts: Iterable[DataFrame]) -> str:
        """Writes at least one part to a table that lasts until the commit ends."""
        table = f"{_STAGED}.t{uuid4().hex}"
        for index, part in enumerate(parts):
            if index == 0:
                self.session.sql(f"create schema if not exists {_STAGED}")
                self.session.sql(creating(table, part, None))
            append(self.session, table, part)
        return table

    def replace(self, table: str, staged: str, partition: str | None = None) -> None:
        """Partition columns, here and below, are the staged table's last."""
        self.statements += [
            f"drop table if exists {table}",
            creating(table, self.session.table(staged), partition),
            _inserting(table, staged, partition),
        ]

    def replace_partitions(
        self, table: str, staged: str, keys: Sequence[str], replaced: Iterable[Sequence[Any]]
    ) -> None:
        """The staged rows take the place of the partitions that have the `replaced` values of `keys`."""
        filled = {tuple(row) for row in self.session.table(staged).select(*keys).distinct().collect()}
        touched = [dict(zip(keys, map(str, row), strict=True)) for row in filled | set(map(tuple, replaced))]
        if touched:
            self.statements += [
                # A killed insert can leave files in a partition that the catalogue does not know yet.
                f"alter table {table} add if not exists {' '.join(map(_partition, touched))}",
                *dropping(table, touched),
                _inserting(table, staged, ", ".join(keys)),
            ]


@contextmanager
def commit(session: SparkSession) -> Iterator[Commit]:
    changes = Commit(session)
    try:
        yield changes
        if changes.statements:
            session.sql(f"create view {_PENDING} as select {text(json.dumps(changes.statements))} as steps")
    finally:
        finish_commit(session)


def finish_commit(session: SparkSession) -> None:
    """Applies a commit that was decided, and discards the rows of one that was not."""
    if not session.catalog.databaseExists(_STAGED):
        return
    if session.catalog.tableExists(_PENDING):
        for statement in json.loads(session.table(_PENDING).collect()[0][0]):
            session.sql(statement)
        session.sql(f"drop view {_PENDING}")
    session.sql(f"drop schema {_STAGED} cascade")


def _inserting(table: str, staged: str, partition: str | None) -> str:
    hint = f"/*+ rebalance({partition}) */ " if partition else ""
    return f"insert into {table} select {hint}* from {staged}"
