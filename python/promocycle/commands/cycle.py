"""A gain table from a file, and its optimal calendar in the file's own terms."""

from dataclasses import dataclass
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from promocycle.cycles._checks import NotReferenceMonotone, falling_cell
from promocycle.cycles._solve import MAX_STATES, solve
from promocycle.errors import UserError
from promocycle.files.small_table import SmallTable, read_small_table
from promocycle.files.values import parse_number

_LAYOUT = "It needs the offers in its header, and a row for each of them as the reference."
# Offers that are all this small are discounts unless the table or the user says otherwise.
_LARGEST_LIKELY_DISCOUNT = 0.5


@dataclass(frozen=True)
class GainTable:
    """`offers` run from the customer's best to their worst, as do the rows and columns of `gain`."""

    kind: str
    offers: list[float]
    gain: NDArray[np.float64]

    def label(self, offer: float) -> str:
        return f"{offer * 100:.10g}%" if self.kind == "discounts" else f"{offer:.12g}"

    def calendar(self, sequence: list[float]) -> list[tuple[str, str]]:
        """Each run of days with its offer."""
        lines, first = [], 1
        for offer, days in groupby(sequence):
            last = first + len(list(days)) - 1
            lines.append((f"Day {first}" if first == last else f"Days {first}–{last}", self.label(offer)))
            first = last + 1
        return lines

    def fault(self) -> str | None:
        """Names a cell that breaks reference-monotonicity."""
        if not (cell := falling_cell(self.gain)):
            return None
        reference, offer = cell
        better = int(self.gain[:reference, offer].argmax())
        is_mirrored = not falling_cell(self.gain[::-1])
        other = "prices" if self.kind == "discounts" else "discounts"
        return (
            f"The gain is not reference-monotone: offering {self.label(self.offers[offer])} gains "
            f"{self.gain[cell]:.12g} under the reference {self.label(self.offers[reference])}, but "
            f"{self.gain[better, offer]:.12g} under {self.label(self.offers[better])}, a better deal."
        ) + (f" If the offers are {other}, pass `--offers {other}`." if is_mirrored else "")

    def solve(self, memory: int) -> dict[str, Any]:
        try:
            # Only the order of the offers matters to the solver.
            cycle = solve(range(len(self.offers)), self.gain, memory)
        except NotReferenceMonotone:
            raise UserError(
                f"{self.fault()} Such a table is solved on at most {MAX_STATES:,} states, and this one has "
                f"{len(self.offers)}^{memory}. Correct the cell, or use fewer offers or a shorter memory."
            ) from None
        constants = self.gain.diagonal()
        constant = len(constants) - 1 - int(constants[::-1].argmax())
        return {
            "offers": self.kind,
            "memory": memory,
            "is_reference_monotone": cycle.bias is not None,
            "generator": cycle.generator and [self.offers[int(rank)] for rank in cycle.generator],
            "sequence": [self.offers[int(rank)] for rank in cycle.sequence],
            "average_gain": cycle.average_gain,
            "best_constant": self.offers[constant],
            "best_constant_gain": float(constants[constant]),
            "gain_over_constant": cycle.average_gain - float(constants[constant]),
        }


def read_gain_table(path: Path, kind: str | None = None, encoding: str | None = None) -> GainTable:
    table = read_small_table(path, encoding)
    corner, *headings = table.header
    columns = [_number(path, table, "the header", text) for text in headings]
    cells = np.array(
        [
            [
                _number(path, table, f"row {number}, column {column}", text)
                for column, text in enumerate(row, 1)
            ]
            for number, row in zip(table.row_numbers, table.rows, strict=True)
        ]
    ).reshape(-1, len(table.header))
    rows = cells[:, 0].tolist()
    _require_same_offers(path, rows, columns)

    kind = kind or _likely_kind(corner.lower(), columns)
    if kind == "discounts" and not 0 <= min(columns) <= max(columns) <= 1:
        raise UserError(f"{path}: discounts must lie between 0 and 1. Write 15% or 0.15, not 15.")
    offers = sorted(columns, reverse=kind == "discounts")
    order = np.ix_([rows.index(offer) for offer in offers], [columns.index(offer) for offer in offers])
    return GainTable(kind, offers, cells[:, 1:][order])


def _number(path: Path, table: SmallTable, place: str, text: str) -> float:
    try:
        return parse_number(text, table.decimal)
    except ValueError as reason:
        raise UserError(f"{path}, {place}: {text[:60]!r} {reason}. {_LAYOUT}") from None


def _require_same_offers(path: Path, rows: list[float], columns: list[float]) -> None:
    for name, values, other_name, others in (
        ("row", rows, "column", columns),
        ("column", columns, "row", rows),
    ):
        seen, expected = set(), set(others)
        for value in values:
            if value in seen:
                raise UserError(f"{path} has two {name}s for {value:.12g}. Keep one.")
            if value not in expected:
                raise UserError(f"{path} has a {name} for {value:.12g} but no {other_name}. {_LAYOUT}")
            seen.add(value)


def _likely_kind(corner: str, offers: list[float]) -> str:
    if "discount" in corner or "coupon" in corner:
        return "discounts"
    is_small = 0 <= min(offers) <= max(offers) <= _LARGEST_LIKELY_DISCOUNT
    return "discounts" if is_small and "price" not in corner else "prices"
