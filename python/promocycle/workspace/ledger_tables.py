"""The ledger's tables, as the sources in models/ledger declare them. In dbt, see `create_ledger`."""

from functools import cache

from promocycle.engines.base import DeclaredTable, Warehouse
from promocycle.project import PROJECT_DIR, read_declarations


@cache
def ledger_tables() -> list[DeclaredTable]:
    return [
        DeclaredTable(
            f"ledger.{table['name']}",
            {column["name"]: column["data_type"] for column in table["columns"]},
            **table.get("config", {}).get("meta", {}),
        )
        for path in sorted((PROJECT_DIR / "models" / "ledger").glob("*.yml"))
        for source in read_declarations(path).get("sources", ())
        for table in source["tables"]
    ]


def complete_ledger(warehouse: Warehouse) -> None:
    """Adds the tables and columns that are missing. Old rows have null in a new column."""
    for table in ledger_tables():
        warehouse.complete_table(table)
