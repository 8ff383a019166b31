"""The one step of publishing that differs by engine."""

from pathlib import Path
from typing import Any

from promocycle.warehouse.sql import literal


def write_parquet(warehouse: Any, select: str, path: Path) -> None:
    """Writes one file, with its columns even if there are no rows. Another engine brings its own method."""
    if hasattr(warehouse, "write_parquet"):
        warehouse.write_parquet(select, path)
    else:
        warehouse.execute(f"copy ({select}) to {literal(str(path))} (format parquet)")
