"""Works out how a file writes its numbers and dates, and refuses where the file does not show it."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime

from promocycle.engines.sql import identifier, literal
from promocycle.errors import UserError
from promocycle.files.moments import UNORDERED_DATE
from promocycle.files.values import decimal_mark, depends_on_mark, number_with_mark
from promocycle.intake.scratch import Scratch
from promocycle.intake.sources.opening import Source

_SAMPLE = 5_000


@dataclass(frozen=True)
class Cell:
    row: int
    column: str
    text: str

    def refusal(self, source: Source, problem: str) -> UserError:
        return UserError(f"{place(source, self.row, self.column)}: {shown(self.text)} {problem}")


def place(source: Source, row: int, column: str | None) -> str:
    if column is None:
        return f"{source.name}, row {row}"
    label = source.header.label(column)
    return f"{source.name}, row {row}, column {column}" + ("" if label == column else f" ({label!r})")


def shown(text: str) -> str:
    return repr(text if len(text) <= 80 else text[:80] + "…")


def decimal_marks(scratch: Scratch, source: Source, columns: Sequence[str]) -> dict[str, str]:
    """Each column's decimal mark: the one its own values need, else the one the other columns need."""
    samples = {column: _marked_cells(scratch, source, column) for column in columns}
    marks = {column: decimal_mark(cell.text for cell in cells) for column, cells in samples.items()}
    in_file = set(marks.values()) - {None}
    for column, cells in samples.items():
        if marks[column] is None and len(in_file) == 1:
            [marks[column]] = in_file
        for cell in cells if marks[column] is None else ():
            is_plain = source.delimiter in (",", None) and cell.text.strip("-0123456789 ") == "."
            if depends_on_mark(cell.text) and not is_plain:
                point, comma = (number_with_mark(cell.text, mark) for mark in ".,")
                raise cell.refusal(
                    source,
                    f"is ambiguous: it is {point:g} with --decimal point and {comma:g} with --decimal comma.",
                )
    return {column: mark or "." for column, mark in marks.items()}


def _marked_cells(scratch: Scratch, source: Source, column: str) -> list[Cell]:
    cell = f"{identifier(column)}::varchar"
    found = scratch.rows(
        f"select min(_row) as first_row, {cell} as text from {source.relation} "
        f"where _fault is null and regexp_matches({cell}, '[.,\uff0c\uff0e]') group by text "
        f"order by first_row limit {_SAMPLE}"
    )
    return [Cell(row["first_row"], column, row["text"]) for row in found]


def date_order(scratch: Scratch, source: Source, columns: Sequence[str]) -> str | None:
    """The order of the file's dates like 03/04/25, if some date shows it. Never a guess."""
    if not columns:
        return None
    pattern = literal(rf"^\s*(?:[A-Za-z]+\.?,? )?{UNORDERED_DATE}(?:\D|$)")
    dates = scratch.rows(
        "select min(_row) as first_row, arg_min(name, _row) as name, arg_min(text, _row) as text, "
        "parts.a::int as a, parts.b::int as b, parts.c as c from ("
        + " union all ".join(
            f"select _row, {literal(column)} as name, {identifier(column)}::varchar as text, "
            f"regexp_extract({identifier(column)}::varchar, {pattern}, ['a', 'b', 'c']) as parts "
            f"from {source.relation} where _fault is null"
            for column in columns
        )
        + ") where parts.a <> '' group by parts order by first_row"
    )
    cells = [(Cell(date["first_row"], date["name"], date["text"]), date["a"], date["b"]) for date in dates]
    day_first = [cell for cell, a, b in cells if 12 < a <= 31 and b <= 12]
    month_first = [cell for cell, a, b in cells if 12 < b <= 31 and a <= 12]
    open_dates = [cell for cell, a, b in cells if a != b and max(a, b) <= 12]
    remedy = "Say which comes first with --date-order dmy or --date-order mdy."
    if day_first and month_first:
        other = f"{shown(day_first[0].text)} in row {day_first[0].row}"
        raise month_first[0].refusal(source, f"has the month first, but {other} has the day first. {remedy}")
    if day_first and all(len(date["c"]) == 2 for date in dates):
        # 25/03/04 could as well start with the year, unless the first part is the one that varies.
        firsts, lasts = ({date[part] for date in dates} for part in "ac")
        if len(firsts) <= len(lasts) and max(firsts) <= datetime.now().year % 100 + 1:
            problem = (
                "is ambiguous: day and year cannot be told apart. Use --date-order dmy or --date-order ymd."
            )
            raise day_first[0].refusal(source, problem)
    if open_dates and not (day_first or month_first):
        raise open_dates[0].refusal(source, f"is ambiguous: day and month cannot be told apart. {remedy}")
    return "mdy" if month_first else "dmy"
