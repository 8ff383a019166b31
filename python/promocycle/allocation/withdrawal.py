"""Withdraws a run that was never sent."""

from datetime import date

from promocycle.allocation import ledger
from promocycle.allocation.ledger import Run
from promocycle.errors import UserError
from promocycle.warehouse.engine import Warehouse
from promocycle.warehouse.sql import literal
from promocycle.warehouse.workspace import Workspace

# A run counts as sent if this share of its customers' loaded coupons are the ones it assigned.
_MATCHING_SHARE = 0.95


def void_day(workspace: Workspace, day: date, force: bool = False) -> tuple[str, bool]:
    """The id of the day's void run, and whether this call withdrew it."""
    with workspace.open() as warehouse:
        run = ledger.live_run(warehouse, day)
        if run is None:
            return _already_void(warehouse, day), False
        if not force and was_sent(warehouse, run):
            raise UserError(
                f"The coupons loaded for {day} are those of run {run.run_id}, so it was sent. Voiding it "
                "would lose the record of which were random. Pass --force if that is what you want."
            )
        ledger.void(warehouse, run)
        return run.run_id, True


def was_sent(warehouse: Warehouse, run: Run) -> bool:
    if not warehouse.has_table("raw.coupons"):
        return False
    assigned = f"select customer_id, discount from ledger.assignments where {ledger.of_run(run)}"
    sent = (
        "select cast(customer_id as text) as customer_id, cast(discount as double) as discount "
        f"from raw.coupons where cast(sent_on as date) = {literal(run.decision_date)}"
    )
    [found] = warehouse.rows(
        "select avg(case when abs(sent.discount - assigned.discount) < 1e-9 then 1 else 0 end) as share "
        f"from ({assigned}) as assigned join ({sent}) as sent using (customer_id)"
    )
    return (found["share"] or 0) >= _MATCHING_SHARE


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
