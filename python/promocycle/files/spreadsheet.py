"""Text that a spreadsheet would run."""

import re


def is_formula(cell: str) -> bool:
    is_signed = cell.lstrip().startswith(("=", "+", "-", "@")) or cell.startswith(("\t", "\r"))
    return is_signed and not re.fullmatch(r"-[\d.,]+", cell)
