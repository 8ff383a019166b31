"""What has changed since the last build, and which analyses it left for later."""

import hashlib
import json
from datetime import date
from typing import Any

from promocycle.dbt_bridge.offline.templates import nodes
from promocycle.engines.base import Warehouse
from promocycle.project import project_fingerprint
from promocycle.settings import Settings
from promocycle.workspace.freshness import built_settings, default_date, finished_build
from promocycle.workspace.journal import RAW_TABLES, UNKNOWN_SOURCE, changes_after

_FEW_CUSTOMERS = 150_000


def fingerprint(settings: Settings) -> str:
    text = project_fingerprint() + json.dumps(built_settings(settings), sort_keys=True)
    return hashlib.sha256(text.encode()).hexdigest()


def since_last_build(warehouse: Warehouse, settings: Settings) -> dict[str, Any] | None:
    """What the macros `first_changed_day` and `is_idle` need; None if anything may have changed."""
    last = finished_build(warehouse)
    if last is None or last["fingerprint"] != fingerprint(settings):
        return None
    changes = changes_after(warehouse, last["last_change_id"])
    is_ours = all(warehouse.has_table(f"raw.{table}") for table in ("coupons", "orders"))
    if UNKNOWN_SOURCE in changes or not is_ours or any(warehouse.is_view(f"raw.{t}") for t in RAW_TABLES):
        return None
    [plan] = warehouse.rows("select is_due from response.training_plan")
    [status] = warehouse.rows("select model_id from response.model_status")
    return {
        "changes": changes,
        "decision_date": last["decision_date"],
        "orders_through": last["orders_through"],
        "usual_order": last["usual_order"],
        "was_training": plan["is_due"],
        "model_id": status["model_id"],
    }


def has_news(warehouse: Warehouse, settings: Settings, decision_date: date | None) -> bool:
    """Whether a build would have other data, settings or another date than the last."""
    last = finished_build(warehouse)
    if last is None or changes_after(warehouse, last["last_change_id"]):
        return True
    before = Settings.from_mapping({**json.loads(last["settings"]), "decision_date": None})
    is_same_day = last["decision_date"] == (decision_date or default_date(warehouse, settings.today()))
    return not is_same_day or before.as_vars() != settings.as_vars() | {"decision_date": None}


def view_fingerprint(warehouse: Warehouse, settings: Settings) -> str:
    """Of what a view's SQL can depend on, beside the project and the day."""
    columns = [warehouse.columns(f"raw.{name}") for name in RAW_TABLES]
    return hashlib.sha256(repr((columns, settings.as_vars() | {"decision_date": None})).encode()).hexdigest()


def settled_nodes(warehouse: Warehouse, views: str) -> list[str]:
    """What stands as the last build made it. For the seeds and views, see the macro of this name."""
    last = finished_build(warehouse)
    settled = json.loads(last["settled_nodes"]) if last and last["view_fingerprint"] == views else []
    return settled if warehouse.has_table("raw.experiment_arms") else [*settled, *_tagged("experiments")]


def is_small(warehouse: Warehouse, settings: Settings) -> bool:
    """Whether the last build had so few customers that two models at once cannot compete for memory."""
    [scored] = warehouse.rows("select count(*) as customers from response.scored_customers")
    return 0 < scored["customers"] <= _FEW_CUSTOMERS and not settings.memory_limit


def analyses() -> dict[str, str]:
    """The models that can wait, as no coupon and no health check rests on them, with their tables."""
    return _tagged("analysis")


def _tagged(tag: str) -> dict[str, str]:
    tagged = {name: node for name, node in nodes().items() if node.config.get("tags") == tag}
    return {name: f"{node.config['schema']}.{name}" for name, node in tagged.items()}


def drop_analyses(warehouse: Warehouse) -> None:
    """So that nobody can take the last build's figures for the next one's."""
    for table in filter(warehouse.has_table, analyses().values()):
        warehouse.execute(f"drop {'view' if warehouse.is_view(table) else 'table'} {table}")


def lacks_analyses(warehouse: Warehouse, settings: Settings) -> bool:
    last = finished_build(warehouse)
    if last is None or last["fingerprint"] != fingerprint(settings):
        return False
    return not all(map(warehouse.has_table, analyses().values()))
