"""The files of rows that a load passed over. They are meant for a spreadsheet."""

import csv
import hashlib
from collections.abc import Collection, Iterable, Sequence
from pathlib import Path

from promocycle.files import limits
from promocycle.files.atomic import atomic_path
from promocycle.files.spreadsheet import is_formula
from promocycle.files.values import stored_id

FOLDER = "rejects"
REASON_COLUMNS = ("rejected_row", "rejected_column", "rejected_reason")


def spreadsheet_text(cell: str) -> str:
    """With an apostrophe in front, if a spreadsheet would otherwise run the cell as a formula."""
    return f"'{cell}" if is_formula(cell) else cell


def write_rejects(
    workspace: Path, source: str, header: Sequence[str], rows: Iterable[Sequence[object]]
) -> Path:
    """The name holds a hash of the rows, so that tomorrow's orders.csv does not overwrite today's rejects."""
    folder = workspace / FOLDER
    folder.mkdir(exist_ok=True)
    written = folder / ".rejects.csv"
    lines = (["" if cell is None else spreadsheet_text(str(cell)) for cell in row] for row in rows)
    _write(written, [*REASON_COLUMNS, *map(spreadsheet_text, header)], lines)
    with written.open("rb") as stream:
        digest = hashlib.file_digest(stream, "sha256").hexdigest()[:8]
    return written.replace(folder / f"{Path(source).name.split('.')[0][:50]}.{digest}.rejects.csv")


def erase_from_rejects(workspace: Path, customer_ids: Collection[str]) -> int:
    """Removes each row with one of the ids in any cell, as a bad row may have its cells out of place."""
    wanted = {spelling.lower() for id_ in customer_ids for spelling in (id_, f"'{id_}", f"{id_}.0")}
    csv.field_size_limit(max(csv.field_size_limit(), 2 * limits.LINE_CHARACTERS))
    for unfinished in (workspace / FOLDER).glob(".*.csv"):
        unfinished.unlink()
    erased = 0
    for path in (workspace / FOLDER).glob("*.rejects.csv"):
        with path.open(encoding="utf-8-sig", errors="replace", newline="") as stream:
            header, *rows = list(csv.reader(stream)) or [[]]
        kept = [row for row in rows if wanted.isdisjoint(map(_comparable, row[len(REASON_COLUMNS) :]))]
        if len(kept) < len(rows):
            _write(path, header, kept)
            erased += len(rows) - len(kept)
    return erased


def _comparable(cell: str) -> str:
    return stored_id(cell).lower()


def _write(path: Path, header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    with atomic_path(path) as partial, partial.open("w", encoding="utf-8-sig", newline="") as stream:
        writer = csv.writer(stream)
        writer.writerow(header)
        writer.writerows(rows)
