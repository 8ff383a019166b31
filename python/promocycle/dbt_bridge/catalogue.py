"""The BI tables, as the dbt project's YAML files declare them."""

import re
from functools import cache
from pathlib import Path
from typing import Any

import yaml

from promocycle.project import PROJECT_DIR

_MODELS = PROJECT_DIR / "models"
# The one model that is history, and so lives in the ledger.
_LEDGER_MODELS = ("reference_models",)


def exposed_tables(exposure: str) -> list[str]:
    """What an exposure depends on, each as `schema.table`."""
    [declared] = [one for one in _read(_MODELS / "exposures.yml")["exposures"] if one["name"] == exposure]
    names = [re.findall(r"'(\w+)'", dependency) for dependency in declared["depends_on"]]
    return [".".join(parts) if len(parts) == 2 else _table_of(parts[0]) for parts in names]


def published_tables() -> list[str]:
    return exposed_tables("dashboards")


def declaration(table: str) -> dict[str, Any]:
    """A published table's entry in the YAML files."""
    for path in sorted(_MODELS.rglob("*.yml")):
        entries = {_table_of(model["name"]): model for model in _read(path).get("models", ())}
        for source in _read(path).get("sources", ()):
            entries |= {f"{source['name']}.{entry['name']}": entry for entry in source["tables"]}
        if table in entries:
            return entries[table]
    raise LookupError(f"No YAML file declares {table}.")


def _table_of(model: str) -> str:
    return f"{'ledger' if model in _LEDGER_MODELS else 'marts'}.{model}"


@cache
def _read(path: Path) -> dict[str, Any]:
    return yaml.safe_load(path.read_text(encoding="utf-8"))
