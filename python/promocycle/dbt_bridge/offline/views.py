"""Adds a view that `explain` reads to an earlier release's build, so that it needs no other."""

from datetime import date
from typing import cast

from promocycle.dbt_bridge.offline.context import dbt_context
from promocycle.dbt_bridge.offline.templates import nodes, render
from promocycle.engines.base import Warehouse
from promocycle.engines.duckdb import DuckDBWarehouse
from promocycle.settings import Settings


def add_missing_view(warehouse: Warehouse, view: str, settings: Settings, decision_date: date) -> None:
    """`settings` and `decision_date` must be those of the build."""
    if warehouse.has_table(view):
        return
    # Given the date, these models only write SQL and run none, so any engine will do.
    context = dbt_context(cast(DuckDBWarehouse, warehouse), settings, ref=_relation)
    context.update(config=lambda **options: "", run_dates=lambda: {"decision_date": decision_date})
    warehouse.execute(f"create view {view} as {render(nodes()[view.split('.')[1]].code, context)}")


def _relation(model: str) -> str:
    return f"{nodes()[model].config['schema']}.{model}"
