"""Reads JSON Lines, or one JSON array of objects, with every number kept as it was written."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from promocycle.errors import UserError
from promocycle.files import limits
from promocycle.files.text import read_text, text_chunks
from promocycle.files.values import PADDING

# A row's number, its cells by key, and why it could not be read.
Record = tuple[int, dict[str, str], str | None]


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    if len(fields := dict(pairs)) < len(pairs):
        raise ValueError("a key stands twice")
    return fields


_DECODER = json.JSONDecoder(parse_int=str, parse_float=str, parse_constant=str, object_pairs_hook=_object)


def is_document(start: bytes) -> bool:
    """Whether a file begins like one JSON document spread over lines, and so is not JSON Lines."""
    return start.translate(None, b"\x00\xef\xbb\xbf\xfe\xff \t\r").lstrip().startswith(b"{\n")


def array_records(path: Path, encoding: str | None) -> Iterator[Record]:
    text = read_text(path, encoding, limits.JSON_ARRAY_CHARACTERS)
    try:
        values = _DECODER.decode(text)
    except (ValueError, RecursionError) as error:
        raise UserError(f"{path} is not valid JSON: {error}. Correct it or export it again.") from None
    for number, value in enumerate(values, 1):
        yield _record(number, value)


def line_records(path: Path, encoding: str) -> Iterator[Record]:
    lines = (line for chunk in text_chunks(path, encoding) for line in chunk.split("\n")[:-1])
    for number, line in enumerate(lines, 1):
        if line := line.strip(PADDING):
            try:
                yield _record(number, _DECODER.decode(line))
            except (ValueError, RecursionError) as error:
                yield number, {}, f"the line is not one JSON object ({getattr(error, 'msg', error)})"


def _record(number: int, value: Any) -> Record:
    if not isinstance(value, dict):
        return number, {}, "the row is not a JSON object"
    cells = {key: _text(cell) for key, cell in value.items()}
    try:
        "".join([*cells, *cells.values()]).encode()
    except UnicodeEncodeError:
        return number, {}, "the row holds half of a Unicode character"
    return number, cells, None


def _text(value: Any) -> str:
    return value if isinstance(value, str) else "" if value is None else json.dumps(value, ensure_ascii=False)
