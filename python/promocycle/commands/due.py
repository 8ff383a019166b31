"""What a build has to run. It is decided here alone, and dbt is told by `--exclude`."""

import hashlib
import json
from dataclasses import dataclass, field
from datetime import date, timedelta
from functools import cache
from pathlib import Path
from typing import Any

from promocycle.dbt_bridge.projects import last_project
from promocycle.engines.base import Warehouse
from promocycle.engines.sql import literal
from promocycle.project import project_fingerprint
from promocycle.serving.ledger import live_run
from promocycle.settings import Settings
from promocycle.workspace.freshness import built_settings, default_date, finished_build
from promocycle.workspace.journal import EVERYTHING, RAW_TABLES, UNKNOWN_SOURCE, changes_after
from promocycle.workspace.nodes import Node, built_nodes

Row = dict[str, Any]

_DATES = "model.promocycle.run_context"
# Macros write these models' values into their readers' SQL.
_LITERALS = (_DATES, "model.promocycle.training_plan")
# They read every input, and yet pass on no row of any.
_BARRIERS = ("run_context", "build_dates", "input_problems")


@dataclass(frozen=True)
class Due:
    """`tags` and `views` are left out. `since` is for the `daily` models; None redoes every day.

    The build stores `note` for the next one.
    """

    note: Row
    has_news: bool = True
    since: Row | None = None
    tags: list[str] = field(default_factory=list)
    views: list[str] = field(default_factory=list)


def find_due(
    warehouse: Warehouse, settings: Settings, project: Path, day: date | None, retrain: bool, full: bool
) -> Due:
    shape = _shape(warehouse, settings)
    last = None if full else _last_comparable_build(warehouse, settings, project)
    changes = changes_after(warehouse, last["last_change_id"]) if last else {}
    if last is None or UNKNOWN_SOURCE in changes:
        return Due({"shape": shape})

    nodes = built_nodes(warehouse)
    has_send_times = bool({"sent_at", "_sent_on_as_given"} & warehouse.columns("raw.coupons").keys())
    barriers = _BARRIERS if has_send_times else (*_BARRIERS, "triggered_coupons")
    since = _since(last, _with_slipped_sends(warehouse, changes), nodes, barriers)
    since["response_days"] = settings.response_days
    if json.loads(last["settings"])["analysis_rows"] != settings.analysis_rows:
        since["changed_from"] |= {node.name: EVERYTHING for node in nodes if "sampled" in node.tags}
    if _note(last).get("shape") != shape:
        return Due({"shape": shape}, since=since)

    is_owed = is_training_owed(warehouse)
    is_spared = {
        "settings": True,
        # `promocycle load` refuses such rows, so only another program's writes need checking.
        "input_checks": True,
        "customers": "customers" not in changes,
        "send_times": not has_send_times,
        "experiments": not warehouse.has_table("raw.experiment_arms"),
        "holdout": not warehouse.rows(
            "select 1 from ledger.allocation_runs where holdout_customers > 0 limit 1"
        ),
        "training": not (
            retrain
            or is_owed
            or bool(changes.keys() & {"held_out_predictions", "calendar"})
            or _may_train(warehouse, settings, last, day)
        ),
    }
    note = {"shape": shape} | ({"trained": _serving_model(warehouse)} if is_spared["training"] else {})
    is_same_day = last["decision_date"] == (day or default_date(warehouse, settings.today()))
    has_news = bool(changes) or retrain or is_owed or not is_same_day
    return Due(note, has_news, since, [tag for tag in is_spared if is_spared[tag]], _settled(nodes))


def is_training_owed(warehouse: Warehouse) -> bool:
    """Whether the last build left training out, and then found it due or another model serving."""
    note = _note(finished_build(warehouse) or {})
    if "trained" not in note:
        return False
    [plan] = warehouse.rows("select is_due from response.training_plan")
    return plan["is_due"] or note["trained"] != _serving_model(warehouse)


def lacks_analyses(warehouse: Warehouse) -> bool:
    """Whether the last build deferred the models on which no coupon and no health check rests."""
    if not finished_build(warehouse):
        return False
    analyses = [node for node in _models(built_nodes(warehouse)) if "analysis" in node.tags]
    return not all(warehouse.has_table(node.table) for node in analyses)


def is_as_built(warehouse: Warehouse, settings: Settings, project: Path) -> bool:
    """Whether the last build is whole, and had this project and the settings that outdate a build."""
    last = finished_build(warehouse)
    if last is None or last_project(warehouse).get("fingerprint") != project_fingerprint(project):
        return False
    return built_settings(Settings.from_mapping(json.loads(last["settings"]))) == built_settings(settings)


def _last_comparable_build(warehouse: Warehouse, settings: Settings, project: Path) -> Row | None:
    """None if the journal cannot tell what has changed since."""
    is_ours = all(warehouse.has_table(f"raw.{table}") for table in ("coupons", "orders"))
    if not is_ours or any(warehouse.is_view(f"raw.{table}") for table in RAW_TABLES):
        return None
    return finished_build(warehouse) if is_as_built(warehouse, settings, project) else None


def _note(build: Row) -> Row:
    return json.loads(build.get("note", "{}"))


def _shape(warehouse: Warehouse, settings: Settings) -> str:
    """Of all that a model's SQL can depend on, beside the project and the day."""
    columns = [warehouse.columns(f"raw.{name}") for name in RAW_TABLES]
    return hashlib.sha256(repr((columns, settings.as_vars())).encode()).hexdigest()


def _with_slipped_sends(warehouse: Warehouse, changes: dict[str, date]) -> dict[str, date]:
    """A day's coupons may be, or have been, the send of the run of the day before; see `late_sends`."""

    def first_day(day: date) -> date:
        eve = day - timedelta(1)
        had_coupons = f"select 1 from activity.feed_days where feed = 'coupons' and day = {literal(day)}"
        may_slip = live_run(warehouse, eve) and (not live_run(warehouse, day) or warehouse.rows(had_coupons))
        return eve if may_slip else day

    return changes | {source: first_day(changes[source]) for source in changes.keys() & {"coupons", "ledger"}}


def _since(last: Row, changes: dict[str, date], nodes: list[Node], barriers: tuple[str, ...]) -> Row:
    """For `first_changed_day`: the last dates, and from which day each `daily` model's inputs differ."""
    by_id = {node.id: node for node in nodes}

    @cache
    def inputs(id_: str) -> frozenset[str]:
        """By the journal's names."""
        if id_.startswith("source."):
            source, table = id_.split(".")[2:]
            return frozenset({table if source == "raw" else source})
        if id_ not in by_id or by_id[id_].name in barriers:
            return frozenset({id_})
        return frozenset().union(*map(inputs, by_id[id_].parents))

    read = {node.name: inputs(node.id) for node in nodes if node.materialized == "daily"}
    days = {name: [day for source, day in changes.items() if source in read[name]] for name in read}
    return {
        **{name: last[name] for name in ("decision_date", "orders_through", "usual_order")},
        "changed_from": {name: min(days[name]) for name in read if days[name]},
        "dated": [name for name in read if read[name] & {_DATES, "model.promocycle.build_dates"}],
    }


def _settled(nodes: list[Node]) -> list[str]:
    """The seeds, and the views whose SQL holds nothing of the day's. An analysis may have been dropped."""
    changing = {*_LITERALS, *(node.id for node in nodes if node.materialized == "ephemeral")}
    return [
        node.name
        for node in _models(nodes)
        if node.materialized in ("view", "seed")
        and "analysis" not in node.tags
        and changing.isdisjoint(node.parents)
    ]


def _models(nodes: list[Node]) -> list[Node]:
    return [
        n for n in nodes if n.package_name == "promocycle" and n.materialized not in ("ephemeral", "test")
    ]


def _may_train(warehouse: Warehouse, settings: Settings, last: Row, day: date | None) -> bool:
    """A forecast of `training_plan`, which decides. A wrong one costs time alone: see `is_training_owed`."""
    # `model_status` repeats these outcomes until the training models have run again.
    unsettled = "select 1 from response.training_result where status in ('failed', 'unchanged')"
    if _serving_model(warehouse) is None or warehouse.rows(unsettled):
        return True
    if day is None:
        since = literal(last["decision_date"] - timedelta(2))
        [orders] = warehouse.rows(
            f"select max(day) as day from staging.stg_orders where ordered_at >= {since}"
        )
        day = min(orders["day"] + timedelta(1), settings.today()) if orders["day"] else last["decision_date"]
    [models] = warehouse.rows(
        "select max(trained_on) as day, max(trained_through) as through from ledger.models"
    )
    if not models["day"] or not 0 <= (age := (day - models["day"]).days) < settings.retrain_days:
        return True
    newer_days = (day - models["through"]).days - settings.response_days
    [plan] = warehouse.rows("select is_young from response.training_plan")
    return plan["is_young"] and max(age, newer_days) >= 7


def _serving_model(warehouse: Warehouse) -> str | None:
    return warehouse.rows("select model_id from response.model_status")[0]["model_id"]
