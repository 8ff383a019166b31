"""Gives a type to each further column of customers and their signals, so that it can be compared."""

import re
from dataclasses import replace

from promocycle.engines.base import Warehouse
from promocycle.engines.sql import identifier, literal
from promocycle.errors import UserError
from promocycle.files import values
from promocycle.files.moments import parse_moment
from promocycle.intake.checks.cells import Cells, cell
from promocycle.intake.checks.columns import Reading, read_column
from promocycle.intake.options import LoadOptions
from promocycle.intake.scratch import Scratch
from promocycle.intake.sources.opening import Source
from promocycle.layouts import Column, Kind, Layout

_SAMPLE = 1_000
# Postcodes, phone numbers and card numbers: digits that a number type would spoil.
_CODE = r"^\s*(0\d|\+|\(|\d{16})"
_KEPT_TYPES = ("BOOLEAN", "DATE", "DOUBLE", "TIMESTAMP", "TIMESTAMP WITH TIME ZONE")


def with_text_attributes(warehouse: Warehouse, layout: Layout) -> Layout:
    """An attribute that is stored as text is read as text, though one file's values may all be numbers."""
    if not layout.keeps_other_columns:
        return layout
    table = f"raw.{layout.name}"
    texts = [
        Column(name, "text", "optional", is_free_text=True)
        for name, kind in warehouse.columns(table).items()
        if kind == "VARCHAR"
        and name not in layout.names
        and warehouse.rows(f"select 1 from {table} where {identifier(name)} is not null limit 1")
    ]
    return replace(layout, columns=(*layout.columns, *texts))


def typed_attribute(scratch: Scratch, source: Source, name: str, options: LoadOptions) -> tuple[str, str]:
    """SQL for the value, and the join that it needs. A column with one cell that does not fit stays text."""
    stored = scratch.types(source.relation)[name]
    as_text = Column(name, "text", "optional", is_free_text=True)
    if stored in _KEPT_TYPES:
        return (f"nullif({cell(as_text)}, 'nan'::double)" if stored == "DOUBLE" else cell(as_text)), ""
    if stored in ("TINYINT", "SMALLINT", "INTEGER", "BIGINT", "UTINYINT", "USMALLINT", "UINTEGER"):
        return f"{cell(as_text)}::bigint", ""
    is_filled = f"lower(trim({cell(as_text)}::varchar)) not in ({', '.join(map(literal, values.MISSING))})"
    column = Column(name, _likely_kind(scratch, source, name, is_filled), "optional")
    try:
        cells = Cells(scratch, source, [column], options)
        reading = read_column(cells, column, "UTC")
    except UserError:
        # Ambiguous numbers and dates are not guessed at.
        column = as_text
    if column.kind == "text" or cells.any_row(
        f"_fault is null and {is_filled} and ({reading.value}) is null"
    ):
        column, cells = as_text, Cells(scratch, source, [as_text], options)
        reading = read_column(cells, as_text, "UTC")
    return _narrowed(cells, column, reading), cells.relation.removeprefix(f"{source.relation} as cells")


def _narrowed(cells: Cells, column: Column, reading: Reading) -> str:
    is_whole = column.kind == "number" and not cells.any_row(
        f"({reading.value}) % 1 <> 0 or abs({reading.value}) > 1e15"
    )
    return f"({reading.value})::bigint" if is_whole else reading.value


def _likely_kind(scratch: Scratch, source: Source, name: str, is_filled: str) -> Kind:
    spelling = f"cells.{identifier(name)}::varchar"
    filled = f"from {source.relation} as cells where _fault is null and {is_filled}"
    sample = [
        row["text"] for row in scratch.rows(f"select distinct {spelling} as text {filled} limit {_SAMPLE}")
    ]
    words = {values.plain(text).lower() for text in sample}
    if not sample:
        return "text"
    # A column of nothing but NO may be Norway's.
    if words <= {"true", "false", "yes", "no"} and set(sample) != {"NO"}:
        return "flag"
    if all(re.search(r"\D", text) and _is_date(text) for text in sample):
        return "date"
    if all(any(values.number_with_mark(text, mark) is not None for mark in ".,") for text in sample):
        is_code = scratch.rows(f"select 1 {filled} and regexp_matches({spelling}, {literal(_CODE)}) limit 1")
        return "text" if is_code or any(re.search(r"\d[eE]\d", text) for text in sample) else "number"
    return "text"


def _is_date(text: str) -> bool:
    is_number = any(values.number_with_mark(text, mark) is not None for mark in ".,")
    return ":" not in text and not is_number and any(parse_moment(text, order) for order in ("dmy", "mdy"))
