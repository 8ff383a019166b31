"""Keeps the demo out of every workspace but an empty one or its own."""

import hashlib
import json
import shutil
from pathlib import Path

from promocycle.engines.base import Warehouse
from promocycle.engines.sql import literal
from promocycle.errors import UserError
from promocycle.publish.generations import Generations
from promocycle.simulation.retailer.logs import Tables
from promocycle.workspace.folder import Workspace
from promocycle.workspace.journal import FEEDS

MARKER = "meta.demo"
# Not experiment_arms, as trying `promocycle split` on the demo adds nobody's real data.
_COUNTED = (*FEEDS, "customers")
_ELSEWHERE = "Nothing was changed. Give the demo a folder of its own: promocycle demo --workspace demo"


def require_replaceable(workspace: Workspace) -> None:
    if (
        workspace.settings_file.exists()
        and workspace.settings().overrides()
        and not _has_our_settings(workspace)
    ):
        raise UserError(f"{workspace.settings_file} holds settings of your own. {_ELSEWHERE}")
    is_demo = False
    if workspace.database.exists():
        with workspace.open() as warehouse:
            is_demo = warehouse.has_table(MARKER)
            if is_demo and _row_counts(warehouse) not in ({}, _marked_counts(warehouse)):
                raise UserError(f"The data in {workspace.path} has changed since the demo. {_ELSEWHERE}")
            if not is_demo and _holds_tables(warehouse):
                raise UserError(f"{workspace.path} holds a retailer's data. {_ELSEWHERE}")
    if not is_demo:
        published = (workspace.published, Generations(workspace.published).store)
        for output in (*published, report_file(workspace), send_file(workspace)):
            if output.exists():
                raise UserError(f"{output} is not from the demo. {_ELSEWHERE}")


def start_afresh(workspace: Workspace, tables: Tables, settings: str | None = None) -> None:
    """Empties a workspace that `require_replaceable` accepts, and marks it as about to hold `tables`."""
    # The warehouse goes last: while it stands, its marker vouches for the rest.
    report_file(workspace).unlink(missing_ok=True)
    send_file(workspace).unlink(missing_ok=True)
    if settings:
        workspace.settings_file.write_text(_seal(settings) + settings, encoding="utf-8")
    elif _has_our_settings(workspace):
        workspace.settings_file.unlink()
    if workspace.published.is_symlink():
        workspace.published.unlink()
    elif workspace.published.exists():
        shutil.rmtree(workspace.published)
    shutil.rmtree(Generations(workspace.published).store, ignore_errors=True)
    workspace.database.with_suffix(".duckdb.wal").unlink(missing_ok=True)
    workspace.database.unlink(missing_ok=True)
    counts = json.dumps({name: tables[name].num_rows for name in _COUNTED})
    with workspace.open(create=True) as warehouse:
        warehouse.execute(f"create table {MARKER} as select {literal(counts)} as raw_rows")


def report_file(workspace: Workspace) -> Path:
    return workspace.path / "report.html"


def send_file(workspace: Workspace) -> Path:
    return workspace.path / "demo-klaviyo.csv"


def _seal(settings: str) -> str:
    """A first line by which a demo knows its own settings, for as long as nobody edits them."""
    return f"# From `promocycle demo` {hashlib.sha256(settings.encode()).hexdigest()[:12]}\n"


def _has_our_settings(workspace: Workspace) -> bool:
    if not workspace.settings_file.exists():
        return False
    first, _, rest = workspace.settings_file.read_text(encoding="utf-8", errors="replace").partition("\n")
    return f"{first}\n" == _seal(rest)


def _holds_tables(warehouse: Warehouse) -> bool:
    """Any but the two that a new workspace has."""
    others = "table_schema <> 'meta' or table_name not in ('workspace', 'changes')"
    return bool(warehouse.rows(f"select 1 from information_schema.tables where {others}"))


def _row_counts(warehouse: Warehouse) -> dict[str, int]:
    present = [name for name in _COUNTED if warehouse.has_table(f"raw.{name}")]
    return {name: warehouse.rows(f"select count(*) as n from raw.{name}")[0]["n"] for name in present}


def _marked_counts(warehouse: Warehouse) -> dict[str, int]:
    return json.loads(warehouse.rows(f"select raw_rows from {MARKER}")[0]["raw_rows"])
