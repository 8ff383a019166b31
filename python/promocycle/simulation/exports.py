"""Simulated tables as the files that `promocycle load` takes."""

from pathlib import Path

import pyarrow.parquet

from promocycle.simulation.retailer.logs import Tables


def write_exports(tables: Tables, folder: Path) -> None:
    """One Parquet file for each table, named after it."""
    folder.mkdir(parents=True, exist_ok=True)
    for name, table in tables.items():
        pyarrow.parquet.write_table(table, folder / f"{name}.parquet")
