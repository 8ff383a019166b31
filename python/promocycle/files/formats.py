"""Tells a file's format from its first bytes, as names are often wrong."""

from pathlib import Path
from typing import Literal

from promocycle.errors import UserError
from promocycle.files.text import first_bytes

Format = Literal["parquet", "xlsx", "json_lines", "json_array", "delimited"]

_UNREADABLE = {
    b"\xd0\xcf\x11\xe0": "an old or password-protected Excel workbook. Save it as xlsx or CSV",
    b"%PDF": "a PDF document. Export the table as CSV",
    b"\x28\xb5\x2f\xfd": "compressed with zstd. Unpack it, or use gzip",
    b"\xfd7zXZ": "compressed with xz. Unpack it, or use gzip",
    b"BZh9": "compressed with bzip2. Unpack it, or use gzip",
}


def file_format(path: Path) -> Format:
    start = first_bytes(path)
    if start.startswith(b"PAR1"):
        return "parquet"
    if start.startswith(b"PK\x03\x04"):
        return "xlsx"
    for mark, description in _UNREADABLE.items():
        if start.startswith(mark):
            raise UserError(f"{path} is {description}.")
    text = start.translate(None, b"\x00\xef\xbb\xbf\xfe\xff \t\r\n")
    if not text and len(start) < 4096:
        raise UserError(f"{path} is empty, as a failed export leaves it. Export it again.")
    if text.startswith((b"[{", b"[]", b"[[")):
        return "json_array"
    return "json_lines" if text.startswith(b"{") else "delimited"
