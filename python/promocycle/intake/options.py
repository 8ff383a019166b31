"""What the user says about the files, to settle what the files leave open."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from zoneinfo import available_timezones

from promocycle.errors import UserError

_EVENTS = ("open", "click", "page", "product", "cart", "checkout", "unsubscribe", "bounce")


@dataclass(frozen=True)
class LoadOptions:
    table: str | None = None
    vendor: str | None = None
    # Our name for a column, to the file's.
    columns: Mapping[str, str] = field(default_factory=dict)
    date_order: str | None = None
    decimal: str | None = None
    discount_unit: str | None = None
    encoding: str | None = None
    timezone: str | None = None
    sheet: str | None = None
    skip_bad_rows: bool = False
    campaigns: Path | None = None
    people: Path | None = None
    sum_lines: bool = False
    # Pairs of a column and a value.
    leave_out: Sequence[tuple[str, str]] = ()
    # Pairs of our name for an event and the file's.
    events: Sequence[tuple[str, str]] = ()

    def __post_init__(self) -> None:
        if self.timezone and self.timezone not in available_timezones():
            raise UserError(f"--timezone {self.timezone} is not an IANA time zone, such as America/New_York.")
        if self.table and self.vendor:
            raise UserError(f"--format {self.vendor} chooses the tables itself. Leave out --table.")
        if (self.campaigns or self.people) and self.vendor != "klaviyo":
            raise UserError("--campaigns and --people belong to --format klaviyo. Add it, or leave them out.")
        if self.vendor and (self.sum_lines or self.leave_out):
            raise UserError(
                f"--format {self.vendor} chooses the rows itself. Drop --sum-lines and --leave-out."
            )
        for ours, theirs in self.events:
            if ours not in _EVENTS or not theirs:
                raise UserError(
                    f'--event "{ours}={theirs}" must be OURS=THEIRS, with OURS one of: {", ".join(_EVENTS)}.'
                )
