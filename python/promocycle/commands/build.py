"""`promocycle build`: runs dbt on what is due, and explains a failure."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from typing import Any

from promocycle.commands.due import (
    analyses,
    drop_analyses,
    fingerprint,
    has_news,
    is_small,
    lacks_analyses,
    settled_nodes,
    since_last_build,
    view_fingerprint,
)
from promocycle.dbt_bridge.runner import DbtResult, run_dbt
from promocycle.engines.base import Warehouse
from promocycle.errors import PromocycleError, UserError, machine_fault
from promocycle.publish import publish_or_warn
from promocycle.workspace.folder import Workspace
from promocycle.workspace.timezone import follow_timezone

# Raw rows that one statement of a `daily` model may group and sort, unless a single day has more.
BATCH_ROWS = 8_000_000
# Other tests are for `dbt build`; these few stop wrong numbers and are cheap enough for every morning.
_MODELS_AND_GUARDS = " ".join(
    f"package:promocycle,{kind}" for kind in ("resource_type:model", "resource_type:seed", "tag:guard")
)
_ANALYSES = "package:promocycle,tag:analysis"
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
    defer_analyses: bool = False,
) -> BuildResult:
    with workspace.locked():
        settings = workspace.settings()
        decision_date = decision_date or settings.decision_date
        with workspace.open() as warehouse:
            new_zone = follow_timezone(warehouse, settings.timezone)
            since = None if full else since_last_build(warehouse, settings)
            is_due = retrain or select or not since or has_news(warehouse, settings, decision_date)
            views = view_fingerprint(warehouse, settings)
            spared = settled_nodes(warehouse, views) if since else []
            overlaps = bool(since) and is_small(warehouse, settings)
            if is_due and defer_analyses:
                drop_analyses(warehouse)
                spared += analyses()
        seconds: dict[str, float] = {}
        if is_due:
            options = {
                "decision_date": decision_date,
                "retrain": retrain,
                "fingerprint": fingerprint(settings),
                "since": since,
                "batch_rows": BATCH_ROWS,
                "view_fingerprint": views,
                "spared": spared,
            }
            left_out = ("--exclude", *(f"package:promocycle,{name}" for name in spared)) if spared else ()
            selection = (select or _MODELS_AND_GUARDS, *left_out)
            seconds = _run(workspace, *selection, options=options, report=report, overlaps=overlaps)
        elif not defer_analyses:
            finish_analyses(workspace, report)
        with workspace.open() as warehouse:
            [context] = warehouse.rows("select decision_date from staging.run_context")
            notices = ([new_zone] if new_zone else []) + _notices(warehouse)
        if select is None:
            report("Publishing for BI")
            notices += publish_or_warn(workspace, "The build is finished")
        return BuildResult(context["decision_date"], notices, bool(since), seconds)


def finish_analyses(workspace: Workspace, report: Callable[[str], None] = lambda step: None) -> None:
    """Builds what the last build deferred, if anything. Once that build is outdated, they stay absent."""
    with workspace.locked():
        with workspace.open() as warehouse:
            if not lacks_analyses(warehouse, workspace.settings()):
                return
        _run(workspace, _ANALYSES, options={}, report=report)


def _run(
    workspace: Workspace,
    *selection: str,
    options: dict[str, Any],
    report: Callable[[str], None],
    overlaps: bool = False,
) -> dict[str, float]:
    arguments = ("--select", *selection, "--indirect-selection", "empty", "--no-write-json")
    result = run_dbt(workspace, "build", *arguments, options=options, report=report, overlaps=overlaps)
    if not result.succeeded:
        raise _failure(workspace, result)
    workspace.save_stamp()
    return result.seconds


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
