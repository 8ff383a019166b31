"""Adds the views that commands read to an earlier release's build, so that it serves without another."""

from datetime import date
from typing import cast

from promocycle.dbt_bridge.offline.context import dbt_context
from promocycle.dbt_bridge.offline.templates import nodes, render
from promocycle.engines.base import Warehouse
from promocycle.engines.duckdb import DuckDBWarehouse
from promocycle.settings import Settings

_NEWER_VIEWS = ("response.long_run_scores", "response.recent_response")


def add_missing_views(warehouse: Warehouse, settings: Settings, decision_date: date) -> None:
    """`settings` and `decision_date` must be those of the build."""
    for view in _NEWER_VIEWS:
        if not warehouse.has_table(view):
            create_view(warehouse, view, settings, decision_date)


def create_view(warehouse: Warehouse, view: str, settings: Settings, decision_date: date) -> None:
    # Given the date, these models only write SQL and run none, so any engine will do.
    context = dbt_context(cast(DuckDBWarehouse, warehouse), settings, ref=_relation)
    context.update(config=lambda **options: "", run_dates=lambda: {"decision_date": decision_date})
    warehouse.execute(f"create view {view} as {render(nodes()[view.split('.')[1]].code, context)}")


def _relation(model: str) -> str:
    return f"{nodes()[model].config['schema']}.{model}"
