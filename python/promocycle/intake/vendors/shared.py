"""What the readers of vendors' layouts share."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from promocycle.intake.options import LoadOptions
from promocycle.intake.reading import Reader
from promocycle.intake.sources.headers import MissingColumns
from promocycle.layouts import SQL_TYPES, Layout

_NAMED = 10


def all_files(
    reader: Reader, paths: Sequence[Path], main: Layout, people: Layout, options: LoadOptions | None = None
) -> tuple[str | None, str | None]:
    """The rows of the vendor's main export and those of its export of people; None where there is no file."""
    files: dict[Layout, dict[int, str]] = {main: {}, people: {}}
    for at, path in enumerate(paths):
        try:
            files[main][at] = reader.rows_of(path, main, options)
        except MissingColumns as refusal:
            if not refusal.export or refusal.export.name != people.name:
                raise
            files[people][at] = reader.rows_of(path, people, options)
    return (
        in_full(main, files[main]) if files[main] else None,
        in_full(people, files[people]) if files[people] else None,
    )


def in_full(layout: Layout, relations: Mapping[int, str]) -> str:
    """The rows of several files, numbered by `_file` and `_row`, with every column of the layout."""
    blanks = [f"null::{SQL_TYPES[column.kind]} as {column.name}" for column in layout.columns]
    blanks += [f"null::timestamp as {column.as_given}" for column in layout.columns if column.kind == "time"]
    files = [f"select {at} as _file, * from {relation}" for at, relation in relations.items()]
    return "(" + " union all by name ".join([*files, f"select {', '.join(blanks)} where false"]) + ")"


def name_some(reader: Reader, text: str, query: str) -> None:
    """Notes how many values a one-column query gives, and the first few, unless it gives none."""
    count, first = reader.scratch.row(f"select count(*), min(name, {_NAMED}) from ({query}) as found(name)")
    if count:
        reader.remarks.notes.append(f"{text}: {count:,} ({', '.join(first)}{', …' * (count > _NAMED)}).")


def lookup_options(reader: Reader) -> LoadOptions:
    """For a table that an option names, to which the export's --column and --sheet do not apply."""
    return replace(reader.options, columns={}, sheet=None)
