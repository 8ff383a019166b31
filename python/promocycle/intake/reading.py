"""The first half of a load: from files to checked rows, without writing to the warehouse."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import duckdb
import pyarrow as pa
import pyarrow.parquet as pq

from promocycle.engines.sql import identifier
from promocycle.errors import UserError
from promocycle.files.formats import file_format
from promocycle.files.text import WESTERN
from promocycle.intake.batch import UNTYPED, Batch, Remarks
from promocycle.intake.checks.conventions import place, shown
from promocycle.intake.checks.rows import Checked, check_rows
from promocycle.intake.forgotten import Forgotten
from promocycle.intake.options import LoadOptions
from promocycle.intake.rejects import write_rejects
from promocycle.intake.scratch import Scratch
from promocycle.intake.sources.headers import HeaderMatcher, nearest_label, squashed
from promocycle.intake.sources.opening import Source, open_source, parquet_source
from promocycle.layouts import TABLES, Layout

_PROBLEMS_SHOWN = 5


@dataclass
class Reader:
    scratch: Scratch
    workspace: Path
    options: LoadOptions
    zone: str
    forgotten: Forgotten
    layouts: dict[str, Layout]
    remarks: Remarks = field(default_factory=Remarks)
    # The --column options that some file has used.
    renamed: set[str] = field(default_factory=set)

    def read_file(self, path: Path, table: str) -> Batch:
        return self._own_batch(table, str(path), self.rows_of(path, self.layouts[table]))

    def read_arrow(self, rows: pa.Table, table: str) -> Batch:
        path = self.scratch.new_path()
        pq.write_table(rows, path)
        source = parquet_source(self.scratch, path, HeaderMatcher(table, self.layouts[table], {}))
        return self._own_batch(table, table, self._good_rows(source, self.layouts[table], self.options))

    def rows_of(self, path: Path, layout: Layout, options: LoadOptions | None = None) -> str:
        """A relation of the file's good rows, typed, with their `_row`."""
        options = options or self.options
        with _damage_refused(path):
            source = open_source(
                self.scratch, path, HeaderMatcher(str(path), layout, options.columns), options
            )
            self._remark_on(source, layout, options)
            return self._good_rows(source, layout, options)

    def batch(self, table: str, source: str, relation: str, key: tuple[str, ...] | None = None) -> Batch:
        [rows] = self.scratch.row(f"select count(*) from {relation}")
        return Batch(table, source, relation, self.scratch.types(relation), rows, key)

    def _own_batch(self, table: str, source: str, relation: str) -> Batch:
        batch = self.batch(table, source, f"(select * exclude (_row) from {relation})")
        if not batch.rows:
            self.remarks.warnings.append(f"{source} has no rows to load.")
        if TABLES[table].keeps_other_columns:
            for name in batch.columns.keys() - TABLES[table].names:
                if not self.scratch.rows(
                    f"select 1 from {relation} where {identifier(name)} is not null limit 1"
                ):
                    batch.columns[name] = UNTYPED
        if "coupon_amount" in batch.columns and table == "orders":
            [count] = self.scratch.row(
                f"select count(*) from {relation} where coupon_amount > gross_amount + 0.01"
            )
            if count:
                self.remarks.warnings.append(
                    f"{source}: coupon_amount exceeds gross_amount in {count:,} of the orders. "
                    "Check that gross_amount is the amount before the coupon."
                )
        return batch

    def _good_rows(self, source: Source, layout: Layout, options: LoadOptions) -> str:
        checked = check_rows(self.scratch, source, layout, options, self.zone)
        self.remarks.notes += [f"{source.name}: {note}" for note in checked.notes]
        relation = checked.relation
        if "customer_id" in source.header.places:
            relation = self.forgotten.left_out(relation, "customer_id")
        if relation != checked.relation:
            self.remarks.notes.append(f"{source.name}: the rows of forgotten customers were left out.")
            checked = Checked(relation, checked.problems, [])
        rows, bad = self.scratch.row(f"select count(*), count(_problem) from {relation}")
        if not bad:
            return f"(select * exclude (_problem) from {relation})"
        if not options.skip_bad_rows or bad == rows:
            raise self._refusal(source, checked, bad, can_skip=bad < rows)
        self._save_rejects(source, checked, bad)
        return f"(select * exclude (_problem) from {relation} where _problem is null)"

    def _bad_rows(
        self, source: Source, checked: Checked, limit: int
    ) -> Iterator[tuple[int, str | None, str, dict[str, Any]]]:
        cells = ", ".join(
            f"cells.{identifier(name)}::varchar as {identifier(name)}" for name in source.header.places
        )
        bad = (
            f"select _row, _problem from {checked.relation} where _problem is not null order by _row "
            f"limit {limit}"
        )
        query = (
            f"select _row, _problem, _fault, {cells} from ({bad}) "
            f"join {source.relation} as cells using (_row)"
        )
        for batch in self.scratch.batches(f"{query} order by _row"):
            for row in batch.to_pylist():
                column, reason = checked.problems[row["_problem"]]
                yield row["_row"], column, row["_fault"] or reason, row

    def _refusal(self, source: Source, checked: Checked, bad: int, can_skip: bool) -> UserError:
        lines = [
            f"{place(source, number, column)}: {shown(row[column] or '') + ' ' if column else ''}{reason}."
            for number, column, reason, row in self._bad_rows(source, checked, _PROBLEMS_SHOWN)
        ]
        if bad > _PROBLEMS_SHOWN:
            lines.append(f"There are {bad - _PROBLEMS_SHOWN:,} more bad rows.")
        skip = ", or load the other rows with --skip-bad-rows" if can_skip else ""
        return UserError("\n".join([*lines, f"Nothing was loaded. Correct the file{skip}."]))

    def _save_rejects(self, source: Source, checked: Checked, bad: int) -> None:
        names = sorted(source.header.places, key=lambda name: source.header.places[name])
        rows = (
            [number, column, reason, *(row[name] for name in names)]
            for number, column, reason, row in self._bad_rows(source, checked, bad)
            if not self.forgotten.is_in(row[name] for name in names)
        )
        path = write_rejects(self.workspace, source.name, [source.header.label(name) for name in names], rows)
        self.remarks.rejected_rows += bad
        self.remarks.rejects_files.append(str(path))
        self.remarks.warnings.append(f"{source.name}: {bad:,} bad row{'s' * (bad > 1)} skipped; see {path}.")

    def _remark_on(self, source: Source, layout: Layout, options: LoadOptions) -> None:
        header = source.header
        self.renamed |= {
            ours
            for ours, theirs in options.columns.items()
            if ours in header.places and squashed(header.label(ours)) == squashed(theirs)
        }
        if source.encoding == WESTERN and not options.encoding:
            self.remarks.notes.append(
                f"{source.name} is not UTF-8 and was read as Windows-1252; "
                "--encoding names another code page."
            )
        if layout.name not in TABLES:
            return
        others = header.unused + [header.label(name) for name in header.places if name not in layout.names]
        for name in TABLES[layout.name].names:
            if name not in header.places and (near := nearest_label(name, others, cutoff=0.75)):
                self.remarks.warnings.append(
                    f"{source.name} has no `{name}`. If {near!r} is that column, "
                    f'add --column "{name}={near}".'
                )
        if header.unused:
            self.remarks.notes.append(f"{source.name}: columns not used: {shown(', '.join(header.unused))}.")


@contextmanager
def _damage_refused(path: Path) -> Iterator[None]:
    """A Parquet file can have a sound footer and damaged pages, or types that DuckDB does not read."""
    try:
        yield
    except (duckdb.OutOfMemoryException, duckdb.InterruptException):
        raise
    except duckdb.Error as error:
        if file_format(path) != "parquet" or "write" in str(error).lower():
            raise
        raise UserError(f"{path} cannot be read as Parquet ({error}). Export it again.") from None
