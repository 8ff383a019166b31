"""Withdraws a run that was never sent."""

from datetime import date

from promocycle.engines.base import Warehouse
from promocycle.errors import UserError
from promocycle.serving import ledger
from promocycle.workspace.folder import Workspace


def void_day(workspace: Workspace, day: date, force: bool = False) -> tuple[str, bool]:
    """The id of the day's void run, and whether this call withdrew it."""
    with workspace.open() as warehouse:
        run = ledger.live_run(warehouse, day)
        if run is None:
            return _already_void(warehouse, day), False
        if not force and ledger.was_sent(warehouse, run):
            raise UserError(
                f"The coupons loaded for {day} are those of run {run.run_id}, so it was sent. Voiding it "
                "would lose the record of which were random. Pass --force if that is what you want."
            )
        ledger.void(warehouse, run)
        return run.run_id, True


def _already_void(warehouse: Warehouse, day: date) -> str:
    runs = []
    if warehouse.has_table("ledger.allocation_runs"):
        runs = warehouse.rows(
            "select run_id, decision_date, status from ledger.allocation_runs order by created_at"
        )
    if voided := [run for run in runs if run["decision_date"] == day and run["status"] == "void"]:
        return voided[-1]["run_id"]
    live = [run["decision_date"] for run in runs if run["status"] == "live"]
    advice = f"The latest allocated day is {max(live)}; check --date." if live else "No day is allocated."
    raise UserError(f"{day} has no run to void. {advice}")
