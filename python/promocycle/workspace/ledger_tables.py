"""The ledger's tables, as the sources in models/ledger declare them. In dbt, see `create_ledger`."""

from functools import cache

import yaml

from promocycle.engines.base import DeclaredTable, Warehouse
from promocycle.project import PROJECT_DIR


@cache
def ledger_tables() -> list[DeclaredTable]:
    loader = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
    return [
        DeclaredTable(
            f"ledger.{table['name']}",
            {column["name"]: column["data_type"] for column in table["columns"]},
            **table.get("config", {}).get("meta", {}),
        )
        for path in sorted((PROJECT_DIR / "models" / "ledger").glob("*.yml"))
        for source in yaml.load(path.read_text(encoding="utf-8"), loader).get("sources", ())
        for table in source["tables"]
    ]


def complete_ledger(warehouse: Warehouse) -> None:
    """Adds the tables and columns that are missing. Old rows have null in a new column."""
    for table in ledger_tables():
        warehouse.complete_table(table)
