"""What the readers of vendors' layouts share."""

from collections.abc import Sequence
from pathlib import Path

from promocycle.engines.base import Warehouse
from promocycle.intake.options import LoadOptions
from promocycle.intake.reading import Reader
from promocycle.intake.scratch import Scratch
from promocycle.layouts import SQL_TYPES, Layout

_NAMED = 10


def all_files(
    reader: Reader, paths: Sequence[Path], layout: Layout, options: LoadOptions | None = None
) -> str:
    """The rows of all the files, numbered by `_file` and `_row`, with every column of the layout."""
    blanks = [f"null::{SQL_TYPES[column.kind]} as {column.name}" for column in layout.columns]
    blanks += [f"null::timestamp as {column.as_given}" for column in layout.columns if column.kind == "time"]
    files = [
        f"select {at} as _file, * from {reader.rows_of(path, layout, options)}"
        for at, path in enumerate(paths)
    ]
    return "(" + " union all by name ".join([*files, f"select {', '.join(blanks)} where false"]) + ")"


def fetched(
    scratch: Scratch, warehouse: Warehouse, table: str, columns: dict[str, str], where: str = "true"
) -> str:
    """A local copy of some of a warehouse table; a column or table that does not exist yet is empty."""
    stored = warehouse.columns(table)
    listed = ", ".join(
        f"cast({name if name in stored else 'null'} as {kind}) as {name}" for name, kind in columns.items()
    )
    nulls = ", ".join(f"cast(null as {kind}) as {name}" for name, kind in columns.items())
    empty = f"(select {nulls} where false)"
    if not stored:
        return empty
    query = f"select distinct * from (select {listed} from {table}) as needed where {where}"
    return scratch.keep_arrow(scratch.query(f"select * from {empty}").schema, warehouse.batches(query))


def name_some(reader: Reader, text: str, query: str) -> None:
    """Notes how many values a one-column query gives, and the first few, unless it gives none."""
    count, first = reader.scratch.row(f"select count(*), min(name, {_NAMED}) from ({query}) as found(name)")
    if count:
        reader.remarks.notes.append(f"{text}: {count:,} ({', '.join(first)}{', …' * (count > _NAMED)}).")
