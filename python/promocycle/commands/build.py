"""`promocycle build`: works out what has changed, runs dbt, and explains a failure."""

import hashlib
import json
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from typing import Any

from promocycle.dbt_bridge.runner import DbtResult, run_dbt
from promocycle.engines.base import Warehouse
from promocycle.errors import PromocycleError, UserError, machine_fault
from promocycle.project import project_fingerprint
from promocycle.publish import publish_or_warn
from promocycle.settings import Settings
from promocycle.workspace.folder import Workspace
from promocycle.workspace.freshness import built_settings, finished_build
from promocycle.workspace.journal import RAW_TABLES, UNKNOWN_SOURCE, changes_after
from promocycle.workspace.timezone import follow_timezone

# Raw rows that one statement of a `daily` model may group and sort, unless a single day has more.
BATCH_ROWS = 8_000_000
# Other tests are for `dbt build`; these few stop wrong numbers and are cheap enough for every morning.
_MODELS_AND_GUARDS = " ".join(
    f"package:promocycle,{kind}" for kind in ("resource_type:model", "resource_type:seed", "tag:guard")
)
_INPUT_ERRORS = ("There is no table", "has no column", "Conversion Error", "CAST_INVALID_INPUT", "UserError")


@dataclass(frozen=True)
class BuildResult:
    decision_date: date
    notices: list[str]
    is_incremental: bool
    seconds: dict[str, float]


def build(
    workspace: Workspace,
    decision_date: date | None = None,
    retrain: bool = False,
    report: Callable[[str], None] = lambda step: None,
    select: str | None = None,
    full: bool = False,
) -> BuildResult:
    with workspace.locked():
        settings = workspace.settings()
        fingerprint = _fingerprint(settings)
        with workspace.open() as warehouse:
            new_zone = follow_timezone(warehouse, settings.timezone)
            since = None if full else _since_last_build(warehouse, fingerprint)
        options = {
            "decision_date": decision_date or settings.decision_date,
            "retrain": retrain,
            "fingerprint": fingerprint,
            "since": since,
            "batch_rows": BATCH_ROWS,
        }
        selection = ("--select", select or _MODELS_AND_GUARDS, "--indirect-selection", "empty")
        result = run_dbt(workspace, "build", *selection, "--no-write-json", options=options, report=report)
        if not result.succeeded:
            raise _failure(workspace, result)
        workspace.save_stamp()
        with workspace.open() as warehouse:
            [context] = warehouse.rows("select decision_date from staging.run_context")
            notices = ([new_zone] if new_zone else []) + _notices(warehouse)
        if select is None:
            report("Publishing for BI")
            notices += publish_or_warn(workspace, "The build is finished")
        return BuildResult(context["decision_date"], notices, bool(since), result.seconds)


def _fingerprint(settings: Settings) -> str:
    text = project_fingerprint() + json.dumps(built_settings(settings), sort_keys=True)
    return hashlib.sha256(text.encode()).hexdigest()


def _since_last_build(warehouse: Warehouse, fingerprint: str) -> dict[str, Any] | None:
    """What the `daily` materialization needs; None if anything may have changed."""
    last = finished_build(warehouse)
    if last is None or last["fingerprint"] != fingerprint:
        return None
    changes = changes_after(warehouse, last["last_change_id"])
    is_ours = all(warehouse.has_table(f"raw.{table}") for table in ("coupons", "orders"))
    if UNKNOWN_SOURCE in changes or not is_ours or any(warehouse.is_view(f"raw.{t}") for t in RAW_TABLES):
        return None
    return {
        "changes": changes,
        "decision_date": last["decision_date"],
        "orders_through": last["orders_through"],
        "usual_order": last["usual_order"],
    }


def _notices(warehouse: Warehouse) -> list[str]:
    if not warehouse.has_table("response.model_status"):
        return []
    return [
        row["message"]
        for row in warehouse.rows("select message from response.model_status")
        if row["message"]
    ]


def _failure(workspace: Workspace, result: DbtResult) -> PromocycleError:
    text = "\n".join(result.errors)
    if "inputs_are_valid" in text:
        with workspace.open() as warehouse:
            problems = warehouse.rows("select * from staging.input_problems order by table_name, requirement")
        lines = [
            f"raw.{row['table_name']} must have {row['requirement']}; {row['row_count']:,} break that, "
            f"such as {row['example'][:100]!r}."
            for row in problems
        ]
        return UserError("\n".join([*lines, "Correct those rows and build again."]))
    if any(sign in text for sign in _INPUT_ERRORS):
        return UserError(f"The inputs cannot be built. Correct them and build again.\n{text}")
    if fault := machine_fault(text):
        return fault
    log = workspace.path / "logs" / "dbt.log"
    return PromocycleError(f"The build failed; raw data and ledger are unharmed. Its log is {log}.\n{text}")
