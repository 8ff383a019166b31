"""What the user says about the files, to settle what the files leave open."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from zoneinfo import available_timezones

from promocycle.errors import UserError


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

    def __post_init__(self) -> None:
        if self.timezone and self.timezone not in available_timezones():
            raise UserError(f"--timezone {self.timezone} is not an IANA time zone, such as America/New_York.")
        if self.table and self.vendor:
            raise UserError(f"--format {self.vendor} chooses the tables itself. Leave out --table.")
        if (self.campaigns or self.people) and self.vendor != "klaviyo":
            raise UserError("--campaigns and --people belong to --format klaviyo. Add it, or leave them out.")
