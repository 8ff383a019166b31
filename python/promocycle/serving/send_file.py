"""The file for the email platform. Ids are written exactly as they were loaded."""

import os
from collections.abc import Iterable
from pathlib import Path

import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet

from promocycle.errors import UserError
from promocycle.files.atomic import atomic_path

SCHEMA = pa.schema({"customer_id": pa.string(), "discount": pa.float64(), "decision_date": pa.date32()})
_WRITERS = {".csv": pyarrow.csv.CSVWriter, ".parquet": pyarrow.parquet.ParquetWriter}


def check_path(path: Path) -> None:
    """Refuses, before anything is recorded, a path that cannot be written."""
    if path.suffix.lower() not in _WRITERS:
        raise UserError(f"--out is {path}. Give a name that ends in .csv or .parquet.")
    if path.is_dir():
        raise UserError(f"--out is {path}, which is a folder. Give a file name.")
    existing = next(folder for folder in path.absolute().parents if folder.exists())
    if not existing.is_dir() or not os.access(existing, os.W_OK):
        raise UserError(
            f"--out is {path}, but {existing} is not a folder that can be written to. Give another."
        )


def write_file(path: Path, batches: Iterable[pa.RecordBatch], schema: pa.Schema = SCHEMA) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    with (
        atomic_path(path) as partial,
        partial.open("wb") as file,
        _WRITERS[path.suffix.lower()](file, schema) as writer,
    ):
        for batch in batches:
            writer.write_batch(batch.select(schema.names).cast(schema))
