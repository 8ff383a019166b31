"""What becomes of a file's bad rows: a refusal that names them, or a file of rejects."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from promocycle.engines.sql import identifier
from promocycle.errors import UserError
from promocycle.intake.checks.columns import CONSENT_COLUMNS
from promocycle.intake.checks.conventions import place, shown
from promocycle.intake.checks.rows import Checked
from promocycle.intake.forgotten import Forgotten
from promocycle.intake.rejects import write_rejects
from promocycle.intake.scratch import Scratch
from promocycle.intake.sources.opening import Source

_SHOWN = 5


@dataclass(frozen=True)
class BadRows:
    scratch: Scratch
    checked: Checked
    count: int

    def refusal(self, source: Source, rows: int) -> UserError:
        lines = [
            f"{place(source, number, column)}: {shown(row[column] or '') + ' ' if column else ''}{reason}."
            for number, column, reason, row in self._rows(source, _SHOWN)
        ]
        if self.count > _SHOWN:
            lines.append(f"There are {self.count - _SHOWN:,} more bad rows.")
        return UserError("\n".join([*lines, f"Nothing was loaded. {self._remedy(source, rows)}"]))

    def save(self, source: Source, workspace: Path, forgotten: Forgotten) -> Path:
        names = [name for _, name in sorted({at: name for name, at in source.header.places.items()}.items())]
        rows = (
            [number, column, reason, *(row[name] for name in names)]
            for number, column, reason, row in self._rows(source, self.count)
            if not forgotten.is_in(row[name] for name in names)
        )
        return write_rejects(workspace, source.name, [source.header.label(name) for name in names], rows)

    def _remedy(self, source: Source, rows: int) -> str:
        """Skipping is not advised where it would lose an opt-out, or all the rows of one kind."""
        if self.checked.remedy:
            return self.checked.remedy
        found = self.scratch.rows(
            f"select distinct _problem from {self.checked.relation} where _problem is not null"
        )
        columns = {self.checked.problems[row["_problem"]][0] for row in found}
        if "event_type" in columns:
            return (
                "Give an event one of our names with --event OURS=THEIRS, "
                "or drop it with --leave-out event_type=THEIRS."
            )
        has_consent = not source.header.places.keys().isdisjoint(CONSENT_COLUMNS)
        is_of_a_kind = columns & {"coupon_amount", "discount", "discount_amount", "amount_off"}
        if has_consent or is_of_a_kind or self.count == rows:
            return "Correct the file."
        return "Correct the file, or load the other rows with --skip-bad-rows."

    def _rows(self, source: Source, limit: int) -> Iterator[tuple[int, str | None, str, dict[str, Any]]]:
        cells = ", ".join(
            f"cells.{identifier(name)}::varchar as {identifier(name)}" for name in source.header.places
        )
        bad = (
            f"select _row, _problem from {self.checked.relation} "
            f"where _problem is not null order by _row limit {limit}"
        )
        query = (
            f"select _row, _problem, _fault, {cells} from ({bad}) "
            f"join {source.relation} as cells using (_row)"
        )
        for batch in self.scratch.batches(f"{query} order by _row"):
            for row in batch.to_pylist():
                column, reason = self.checked.problems[row["_problem"]]
                yield row["_row"], column, row["_fault"] or reason, row
