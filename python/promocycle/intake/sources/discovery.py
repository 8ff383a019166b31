"""Finds the files to load, and the table that each is named after."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from promocycle.errors import UserError
from promocycle.intake.options import LoadOptions
from promocycle.intake.sources.headers import snake_case
from promocycle.layouts import TABLES

_DATA_FILE = re.compile(r"\.(csv|tsv|tab|txt|jsonl|ndjson|json|parquet|pq|xlsx|xlsm|xls)(\.\w{2,3})?$", re.I)
_TABLE_NAME = re.compile(rf"(?<![a-z])({'|'.join(TABLES).replace('_', '_?')})(?![a-z])")
_TABLE_LIST = ", ".join(TABLES)


@dataclass(frozen=True)
class InputFile:
    path: Path
    # None for a vendor's layout.
    table: str | None


def find_files(
    paths: Sequence[Path], options: LoadOptions, workspace: Path
) -> tuple[list[InputFile], list[str]]:
    """The files in the order in which they are loaded, and a warning for each one passed over."""
    if options.table and options.table not in TABLES:
        raise UserError(f"There is no input table `{options.table}`. Give --table one of: {_TABLE_LIST}.")
    lookups = {path.resolve() for path in (options.campaigns, options.people) if path}
    files, warnings = [], []
    for given in paths:
        if not given.is_dir() and not given.is_file():
            raise UserError(f"There is no file or folder {given}. Check the path.")
        found = []
        for path in _data_files(given, workspace) if given.is_dir() else [given]:
            table = options.table or _table_named_by(path, given)
            if path.resolve() in lookups:
                continue
            if table or options.vendor:
                found.append(InputFile(path, None if options.vendor else table))
            elif given.is_dir():
                warnings.append(
                    f"{path} was not loaded, as it is named after no table. Load it with --table."
                )
        if not found and given.resolve() not in lookups:
            problem = (
                "holds no data file named after a table" if given.is_dir() else "is named after no table"
            )
            raise UserError(f"{given} {problem}. Name the table with --table, one of: {_TABLE_LIST}.")
        files += found
    if not files:
        raise UserError("There is nothing to load. Name a file or a folder.")
    return files, warnings


def _data_files(folder: Path, workspace: Path) -> Iterator[Path]:
    for path in sorted(folder.iterdir(), key=_natural_order):
        is_ours = path.name in ("published", "rejects", "target", "logs") and folder.resolve() == workspace
        if is_ours or path.name.startswith((".", "_", "~$")):
            continue
        if path.is_dir() and not path.is_symlink():
            yield from _data_files(path, workspace)
        elif path.is_file() and _DATA_FILE.search(path.name):
            yield path


def _natural_order(path: Path) -> list[str]:
    """So that orders_9 comes before orders_10, and `orders.csv` before `orders (1).csv`."""
    name = _DATA_FILE.sub("", path.name).lower()
    return [*(part.zfill(30) if part.isdigit() else part for part in re.split(r"(\d+)", name)), "", path.name]


def _table_named_by(path: Path, given: Path) -> str | None:
    """The file's name decides; else the nearest of its folders, up to the one that was given."""
    depth = len(path.relative_to(given).parts) + 1 if given.is_dir() else 2
    for part in reversed(path.absolute().parts[-depth:]):
        name = snake_case(part)
        # `calendar_orders.csv` holds orders.
        for found in sorted(_TABLE_NAME.findall(name), key="calendar".__eq__):
            return next(table for table in TABLES if table.replace("_", "") == found.replace("_", ""))
    return None
