"""Splits text into rows of cells. Rows are numbered as a spreadsheet would show them."""

import csv
import re
from collections import deque
from collections.abc import Iterator
from pathlib import Path

from promocycle.errors import UserError
from promocycle.files import limits
from promocycle.files.values import PADDING

Row = tuple[int, list[str]]
DELIMITERS = ",;\t|"
_ESCAPE = re.compile(r"\\(.)")


def may_have_escapes(text: str) -> bool:
    """Snowflake, Redshift and MySQL put a backslash before a delimiter, quotation mark or line end."""
    return "\\" in text and bool(re.search(rf'\\[{DELIMITERS}"\n]', text))


def is_blank(cells: list[str]) -> bool:
    return not any(cell.strip(PADDING) for cell in cells)


def declared_delimiter(text: str) -> str | None:
    """What a first line such as `sep=;` tells Excel."""
    found = re.match(r'"?sep=([^"\n])"?\n', text)
    return found[1] if found else None


class RowReader:
    """Reads rows from chunks of whole lines, taking the next chunk only when it has to."""

    def __init__(self, path: Path, chunks: Iterator[str], delimiter: str, has_escapes: bool = False) -> None:
        self.has_escapes = has_escapes
        self.path = path
        self.delimiter = delimiter
        self.number = 0
        self._chunks = chunks
        self._lines: deque[str] = deque()
        self._row_length = 0
        csv.field_size_limit(max(csv.field_size_limit(), 2 * limits.LINE_CHARACTERS))

    def __iter__(self) -> Iterator[Row]:
        while chunk := self.take_chunk():
            yield from self.rows_of(chunk)

    def take_chunk(self) -> str:
        """The text that has not been read as rows yet, up to the end of a chunk."""
        rest = "".join(f"{line}\n" for line in self._lines)
        self._lines.clear()
        return rest or next(self._chunks, "")

    def rows_of(self, chunk: str) -> Iterator[Row]:
        """The rows that are not blank, until one ends where a chunk does."""
        self._lines.extend(chunk.split("\n")[:-1])
        rows = csv.reader(
            self._feed(),
            delimiter=self.delimiter,
            escapechar="\\" if self.has_escapes else None,
            skipinitialspace=True,
            strict=True,
        )
        while self._lines:
            self.number += 1
            self._row_length = 0
            try:
                cells = next(rows)
            except csv.Error as error:
                raise self._refusal(f"a quotation mark is not closed or not doubled ({error})") from None
            if len(cells) > limits.COLUMNS:
                raise self._refusal(f"{len(cells):,} columns are over the limit of {limits.COLUMNS:,}")
            if not is_blank(cells):
                yield self.number, cells

    def _feed(self) -> Iterator[str]:
        while True:
            if not self._lines:
                self._lines.extend(next(self._chunks, "").split("\n")[:-1])
            if not self._lines:
                return
            line = self._lines.popleft()
            self._row_length += len(line) + 1
            if self._row_length > limits.LINE_CHARACTERS + 1:
                raise self._refusal(
                    f"the row is over the limit of {limits.LINE_CHARACTERS:,} characters, "
                    "perhaps as a quotation mark is not closed"
                )
            yield (_ESCAPE.sub(self._escaped, line) if self.has_escapes else line) + "\n"

    def _escaped(self, found: re.Match[str]) -> str:
        """A backslash before an ordinary character stays, or the null `\\N` would become the flag N."""
        return found[0] if found[1] in (self.delimiter, '"', "\\") else f"\\{found[0]}"

    def _refusal(self, cause: str) -> UserError:
        return UserError(f"{self.path}, row {self.number}: {cause}. Correct the file or export it again.")
