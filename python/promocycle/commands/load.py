"""Loads files or Arrow tables into a workspace: all of them, or none."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import pyarrow as pa

from promocycle.engines.base import Warehouse
from promocycle.errors import UserError
from promocycle.intake.batch import Batch, Remarks
from promocycle.intake.checks.attributes import with_text_attributes
from promocycle.intake.forgotten import Forgotten
from promocycle.intake.merge.batches import Counts, merge_batches
from promocycle.intake.options import LoadOptions
from promocycle.intake.reading import Reader
from promocycle.intake.scratch import Scratch, limit_memory, open_scratch, scratch_folder
from promocycle.intake.sources.discovery import find_files
from promocycle.intake.vendors.klaviyo import read_klaviyo
from promocycle.intake.vendors.shared import fetched
from promocycle.intake.vendors.shopify import read_shopify
from promocycle.layouts import TABLES
from promocycle.workspace.folder import Workspace
from promocycle.workspace.timezone import follow_timezone

Report = Callable[[str], None]
_VENDORS = {"shopify": read_shopify, "klaviyo": read_klaviyo}


@dataclass(frozen=True)
class LoadResult:
    tables: dict[str, Counts]
    remarks: Remarks


def load_files(
    workspace: Workspace,
    paths: Sequence[Path | str],
    options: LoadOptions | None = None,
    report: Report = lambda step: None,
) -> LoadResult:
    """Loads files, and folders of files, as if one after the other. Creates the workspace if need be."""
    options = options or LoadOptions()
    files, passed_over = find_files([Path(path) for path in paths], options, workspace.path)

    def read(reader: Reader, warehouse: Warehouse) -> list[Batch]:
        reader.remarks.warnings += passed_over
        batches = []
        if options.vendor:
            report(f"Reading the {options.vendor.title()} export")
            batches = _VENDORS[options.vendor](reader, warehouse, [file.path for file in files])
        for file in files:
            if file.table:
                report(f"Reading {file.path}")
                batches.append(reader.read_file(file.path, file.table))
        for ours in sorted(options.columns.keys() - reader.renamed):
            raise UserError(
                f'--column "{ours}={options.columns[ours]}" fits none of the files. Write our name first and '
                "the file's second, and check the spelling of both. Nothing was loaded."
            )
        return batches

    return _load(workspace, options, read, report)


def load_tables(
    workspace: Workspace, tables: Mapping[str, pa.Table], report: Report = lambda step: None
) -> LoadResult:
    """Loads Arrow tables by raw table name, with the checks and the merging that files get."""
    for name in sorted(tables.keys() - TABLES.keys()):
        raise UserError(f"There is no input table `{name}`. The tables are: {', '.join(TABLES)}.")

    def read(reader: Reader, warehouse: Warehouse) -> list[Batch]:
        return [reader.read_arrow(rows, name) for name, rows in tables.items()]

    return _load(workspace, LoadOptions(), read, report)


def _load(
    workspace: Workspace,
    options: LoadOptions,
    read: Callable[[Reader, Warehouse], list[Batch]],
    report: Report,
) -> LoadResult:
    with workspace.open(create=True) as warehouse, scratch_folder(workspace.path) as folder:
        settings = workspace.settings()
        rezoned = follow_timezone(warehouse, settings.timezone)
        with open_scratch(folder, settings.memory_limit) as scratch:
            layouts = {name: with_text_attributes(warehouse, layout) for name, layout in TABLES.items()}
            forgotten = Forgotten(scratch, warehouse)
            reader = Reader(scratch, workspace.path, options, settings.timezone, forgotten, layouts)
            batches = read(reader, warehouse)
            _keep_demo_apart(scratch, warehouse, batches, workspace)
        if workspace.engine == "duckdb":
            limit_memory(warehouse, settings.memory_limit)
            counts, warnings = merge_batches(warehouse, batches, settings.timezone, report)
        else:
            from promocycle.intake.merge.on_spark import merge_into_spark

            counts, warnings = merge_into_spark(warehouse, batches, settings, folder, report)
    reader.remarks.warnings += [*warnings, *filter(None, [rezoned])]
    return LoadResult(counts, reader.remarks)


def _keep_demo_apart(
    scratch: Scratch, warehouse: Warehouse, batches: Sequence[Batch], workspace: Workspace
) -> None:
    """`demo` and `load` share a default workspace, where real rows would mix with simulated ones."""
    ids = [f"select customer_id from {batch.relation}" for batch in batches if "customer_id" in batch.columns]
    if not ids or not warehouse.has_table("meta.demo") or not warehouse.has_table("raw.customers"):
        return
    simulated = fetched(scratch, warehouse, "raw.customers", {"customer_id": "varchar"})
    rows, known = scratch.row(
        f"select count(*), count(*) filter (where customer_id in (select * from {simulated})) "
        f"from ({' union all '.join(ids)})"
    )
    if known < rows / 2:
        raise UserError(
            f"{workspace.path} holds the simulated retailer of `promocycle demo`, and these files are about "
            "other customers. Give --workspace another folder, or delete this one. Nothing was loaded."
        )
