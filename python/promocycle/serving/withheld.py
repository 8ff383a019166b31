"""The ledger's record of who was assigned a coupon, but left out of the run's latest file."""

import pyarrow as pa

from promocycle.engines.base import Warehouse
from promocycle.engines.sql import literal
from promocycle.keys import customer_key
from promocycle.serving.ledger import Run, now, of_run
from promocycle.serving.send_file import Withheld
from promocycle.workspace.journal import record_change


def is_day_over(warehouse: Warehouse, run: Run) -> bool:
    """Then its mail has gone out, and a file written now is a copy: a later no does not undo a send."""
    later = f"decision_date > {literal(run.decision_date)}"
    return bool(
        warehouse.rows(
            f"select 1 as found from staging.run_context where {later} union all "
            f"select 1 as found from ledger.allocation_runs where status = 'live' and {later}"
        )
    )


def reason_withheld(warehouse: Warehouse, run: Run, key: int) -> str | None:
    found = warehouse.rows(f"select reason from ledger.withheld where {of_run(run)} and customer_key = {key}")
    return found[0]["reason"] if found else None


def record_withheld(warehouse: Warehouse, run: Run, withheld: Withheld) -> None:
    reasons = {customer_id: reason for reason, ids in withheld.items() for customer_id in ids}
    stored = warehouse.query(f"select customer_id, reason from ledger.withheld where {of_run(run)}")
    if reasons == dict(zip(*stored.to_pydict().values(), strict=True)):
        return
    rows = {
        "run_id": pa.repeat(run.run_id, len(reasons)),
        "decision_date": pa.repeat(run.decision_date, len(reasons)),
        "customer_key": list(map(customer_key, reasons)),
        "customer_id": list(reasons),
        "reason": list(reasons.values()),
        "withheld_at": pa.repeat(pa.scalar(now(), pa.timestamp("us", "UTC")), len(reasons)),
    }
    with warehouse.transaction():
        record_change(warehouse, "ledger", run.decision_date)
        if stored.num_rows:
            warehouse.execute(f"delete from ledger.withheld where {of_run(run)}")
        if reasons:
            warehouse.append("ledger.withheld", pa.table(rows))
