"""A source's cells in SQL.

Plain spellings are cast in SQL. Each distinct other spelling is parsed once in Python, and joined in.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import pyarrow as pa

from promocycle.engines.sql import identifier, literal
from promocycle.files import limits, values
from promocycle.intake.checks import conventions
from promocycle.intake.options import LoadOptions
from promocycle.intake.scratch import Scratch
from promocycle.intake.sources.opening import Source
from promocycle.layouts import Column

NUMBER_KINDS = ("number", "amount", "count", "discount", "share")
MOMENT_KINDS = ("date", "time")
PLAIN_LOCAL = r"\d{4}-\d\d-\d\d(?:[T ]\d\d:\d\d:\d\d(?:\.\d+)?)?"
PLAIN_INSTANT = r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d:\d\d(?:\.\d+)?(?:Z|[-+](?:0\d|1[0-4])(?::?[0-5]\d)?)"
PLAIN_EPOCH = r"1\d{9}(?:\d{3}){0,2}"


def cell(column: Column) -> str:
    return f"cells.{identifier(column.name)}"


def text(column: Column) -> str:
    return f"{cell(column)}::varchar"


def is_null_word(column: Column, clean: str) -> str:
    if column.is_free_text:
        return f"{clean} in ({', '.join(map(literal, values.NULL_MARKS))})"
    return f"lower({clean}) in ({', '.join(map(literal, values.MISSING))})"


class Cells:
    def __init__(
        self, scratch: Scratch, source: Source, columns: Sequence[Column], options: LoadOptions
    ) -> None:
        self.scratch, self.source, self.options = scratch, source, options
        self.types = scratch.types(source.relation)
        self.relation = f"{source.relation} as cells"
        self.marks: dict[str, str] = {}
        # The sign or code with which a column's amounts are written, once it has been read.
        self.currencies: dict[str, str] = {}
        spelled = [column for column in columns if self.is_spelled(column)]
        # The columns that hold some spelling that is not plain.
        self.odd = self._odd_columns(spelled)
        self.marks = self._decimal_marks([column.name for column in spelled if column.kind in NUMBER_KINDS])
        self.odd |= {name for name, mark in self.marks.items() if mark == ","}
        dated = [column.name for column in spelled if column.kind in MOMENT_KINDS and column.name in self.odd]
        self.date_order = options.date_order or conventions.date_order(scratch, source, dated)
        self.needs_parsing = bool(self.odd) or any(column.kind not in ("id", "choice") for column in spelled)

    def is_spelled(self, column: Column) -> bool:
        """Whether the cells are text, or of a type that has to be read like text."""
        stored = self.types[column.name]
        if column.kind in NUMBER_KINDS:
            is_decimal = stored.startswith("DECIMAL") and stored.endswith(")")
            return not (is_decimal or stored in ("FLOAT", "DOUBLE") or stored.endswith(("INT", "INTEGER")))
        if column.kind in MOMENT_KINDS:
            return not stored.startswith(("DATE", "TIMESTAMP")) or stored.endswith("]")
        return (column.kind, stored) != ("flag", "BOOLEAN")

    def is_plain(self, column: Column) -> str:
        spelling = text(column)
        if column.kind in ("choice", "flag"):
            words = column.choices or ("true", "false", "1", "0")
            return f"{spelling} in ({', '.join(map(literal, words))})"
        if column.kind in ("id", "text"):
            return (
                f"(regexp_full_match({spelling}, '[!-*,-[\\]-~]+') "
                f"and strlen({spelling}) <= {limits.ID_CHARACTERS} "
                f"and not suffix({spelling}, '.0') and not {is_null_word(column, spelling)})"
            )
        if column.kind in MOMENT_KINDS:
            return f"regexp_full_match({spelling}, '{PLAIN_LOCAL}|{PLAIN_INSTANT}|{PLAIN_EPOCH}')"
        decimals = "" if self.marks.get(column.name) == "," else r"(?:\.\d{1,30})?"
        return rf"regexp_full_match({spelling}, '-?\d{{1,15}}{decimals}')"

    def parsed(
        self, column: Column, sql_type: str, arrow_type: pa.DataType, parse: Callable[[str], Any]
    ) -> str:
        """SQL for the value of a cell in any spelling; `parse` gives None for one it cannot read."""
        [odd] = self.lookup(column, [arrow_type], lambda spelling: (parse(spelling),))
        return f"case when {self.is_plain(column)} then {text(column)}::{sql_type} else {odd} end"

    def lookup(
        self, column: Column, types: Sequence[pa.DataType], parse: Callable[[str], tuple[Any, ...]]
    ) -> list[str]:
        """Parses the column's odd spellings, and gives the SQL for each part of the result."""
        if column.name not in self.odd:
            return ["null"] * len(types)
        schema = pa.schema(
            {"_spelling": pa.string(), **{f"_part_{at}": kind for at, kind in enumerate(types)}}
        )
        odd = (
            f"select distinct {text(column)} from {self.source.relation} as cells "
            f"where not {self.is_plain(column)}"
        )

        def parts() -> Iterator[pa.Table]:
            for batch in self.scratch.batches(odd):
                if rows := [(spelling, *parse(spelling)) for spelling in batch[0].to_pylist()]:
                    yield pa.table([list(part) for part in zip(*rows, strict=True)], schema=schema)

        alias = identifier(f"_spellings_{column.name}")
        self.relation += (
            f" left join {self.scratch.keep_arrow(schema, parts())} as {alias} "
            f"on {alias}._spelling = {text(column)}"
        )
        return [f"{alias}.{part}" for part in schema.names[1:]]

    def any_row(self, condition: str) -> bool:
        return bool(self.scratch.rows(f"select 1 from {self.relation} where {condition} limit 1"))

    def _odd_columns(self, columns: Sequence[Column]) -> set[str]:
        if not columns:
            return set()
        tests = (
            f"bool_or(not {self.is_plain(column)}"
            + (")" if column.kind in ("id", "text") else f" and {text(column)} <> '')")
            for column in columns
        )
        found = self.scratch.row(f"select {', '.join(tests)} from {self.relation}")
        return {column.name for column, is_odd in zip(columns, found, strict=True) if is_odd}

    def _decimal_marks(self, names: list[str]) -> dict[str, str]:
        if self.options.decimal or (self.source.delimiter in (",", None) and self.odd.isdisjoint(names)):
            return dict.fromkeys(names, self.options.decimal or ".")
        return conventions.decimal_marks(self.scratch, self.source, names)
