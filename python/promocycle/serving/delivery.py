"""A run's coupons on their way to the email platform: who is left out, and what the user is told."""

import json
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import pyarrow as pa

from promocycle.engines.base import Warehouse
from promocycle.errors import PromocycleError
from promocycle.serving import ledger, send_file
from promocycle.serving.consent import refusers_among
from promocycle.serving.ledger import Run
from promocycle.serving.offers import offers_of
from promocycle.serving.platforms import PLATFORMS, ImportFile, check_offers
from promocycle.serving.request import Request
from promocycle.serving.send_file import Withheld
from promocycle.serving.withheld import is_day_over, record_withheld
from promocycle.settings import Settings

_WHY = {
    "opted_out": "have said no. If you imported an earlier file of this day, remove them there",
    "no_email": "have no email address. Load one in the `email` column of customers",
    "shared_email": "have the address of another customer in the file",
    "unfit_identifier": "have an identifier that is too long, or that a spreadsheet would run as a formula",
}
_NAMED = 5


@dataclass(frozen=True)
class Delivery:
    files: list[Path]
    withheld_customers: int
    notices: list[str]


def check_request(request: Request, settings: Settings) -> None:
    """Refuses, before anything is recorded, a file that cannot be written."""
    if request.out:
        send_file.check_path(request.out)
    if request.platform:
        check_offers(offers_of(settings).values())


def deliver_committed(warehouse: Warehouse, run: Run, path: Path, platform: str | None) -> Delivery:
    assigned = f"from ledger.assignments where {ledger.of_run(run)}"
    batches = warehouse.batches(f"select {', '.join(send_file.NAMED_SCHEMA.names)} {assigned}")
    try:
        files, withheld = _write(warehouse, run, path, platform, batches, f"select customer_id {assigned}")
    except OSError as error:
        raise PromocycleError(
            f"{run.decision_date} is recorded, but {path} could not be written: {error.strerror or error}. "
            "Free disk space or choose another path, then run the same command again."
        ) from None
    notices = _notices(withheld)
    if is_day_over(warehouse, run):
        notices += [f"{run.decision_date} is over, so who counts as sent on it has not changed."] * bool(
            notices
        )
    else:
        record_withheld(warehouse, run, withheld)
    return Delivery(files, sum(map(len, withheld.values())), notices)


def deliver_preview(
    warehouse: Warehouse, run: Run, path: Path, platform: str | None, batches: Iterable[pa.RecordBatch]
) -> Delivery:
    planned_for = "select customer_id from activity.audience where is_contactable"
    files, withheld = _write(warehouse, run, path, platform, batches, planned_for)
    caution = f"{path} is a preview. Do not send it: the ledger has no record of it."
    return Delivery(files, sum(map(len, withheld.values())), [*_notices(withheld), caution])


def _write(
    warehouse: Warehouse,
    run: Run,
    path: Path,
    platform: str | None,
    batches: Iterable[pa.RecordBatch],
    ids: str,
) -> tuple[list[Path], Withheld]:
    """`ids` is a select that covers the customers of `batches`."""
    withheld: Withheld = defaultdict(list)
    willing = send_file.without(refusers_among(warehouse, ids), batches, withheld)
    settings = Settings.from_mapping(json.loads(run.settings))
    if platform is None:
        send_file.write_file(path, willing, send_file.NAMED_SCHEMA if settings.offers else send_file.SCHEMA)
        return [path], withheld
    file = ImportFile(warehouse, PLATFORMS[platform], withheld)
    return file.write(path, willing, offers_of(settings), run.decision_date), withheld


def _notices(withheld: Withheld) -> list[str]:
    return [
        f"Left out of the file: {len(ids):,} who {_WHY[reason]}."
        # Those who said no are not named, as this may end up in a scheduler's log.
        + ("" if reason == "opted_out" else f" {_examples(ids)}")
        for reason, ids in withheld.items()
        if ids
    ]


def _examples(ids: list[str]) -> str:
    named = ", ".join(repr(customer_id[:60]) for customer_id in sorted(ids)[:_NAMED])
    return f"They are {named}." if len(ids) <= _NAMED else f"Among them are {named}."
