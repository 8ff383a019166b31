"""The import files of the email platforms."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import astuple, dataclass
from datetime import date
from pathlib import Path

import pyarrow as pa

from promocycle.engines.base import Warehouse
from promocycle.errors import UserError
from promocycle.files.spreadsheet import is_formula
from promocycle.files.values import EMAIL
from promocycle.serving.consent import customers_sql
from promocycle.serving.offers import Offer
from promocycle.serving.send_file import Withheld, write_parts

_PROPERTIES = ("promocycle_offer", "promocycle_percent", "promocycle_code", "promocycle_date")
# Mailchimp's limit. No address is longer, and no offer should be.
_FIELD_BYTES = 255
_ADDRESS = re.compile(EMAIL)


@dataclass(frozen=True)
class Platform:
    name: str
    identifier: str
    file_bytes: int | None
    takes_addresses: bool = True
    # Braze keeps the old value for an empty cell, so such a row would give an earlier coupon today's date.
    lists_no_coupon: bool = True


PLATFORMS = {
    "klaviyo": Platform("Klaviyo", "Email", 50_000_000),
    "braze": Platform("Braze", "external_id", 500_000_000, takes_addresses=False, lists_no_coupon=False),
    "mailchimp": Platform("Mailchimp", "Email Address", None),
}


def check_offers(offers: Iterable[Offer]) -> None:
    for offer in offers:
        for text in astuple(offer):
            if _is_unfit(text):
                raise UserError(
                    f"The offer `{offer.name[:60]}` cannot go into an import file. Keep its name and code "
                    f"within {_FIELD_BYTES} bytes, and start neither with =, +, - or @."
                )


class ImportFile:
    def __init__(self, warehouse: Warehouse, platform: Platform, withheld: Withheld) -> None:
        self.platform, self.withheld = platform, withheld
        self.addresses: dict[str, str] = {}
        self.refused: set[str] = set()
        self.taken: set[str] = set()
        if platform.takes_addresses:
            self._read_addresses(warehouse)

    def write(
        self, path: Path, batches: Iterable[pa.RecordBatch], offers: dict[float | str, Offer], day: date
    ) -> list[Path]:
        header = _line([self.platform.identifier, *_PROPERTIES])
        return write_parts(path, header, self._lines(batches, offers, day), self.platform.file_bytes)

    def _read_addresses(self, warehouse: Warehouse) -> None:
        listed = f"select * from ({customers_sql(warehouse)}) as listed where has_refused or email <> ''"
        for batch in warehouse.batches(listed):
            for customer_id, email, has_refused in zip(*batch.to_pydict().values(), strict=True):
                if email:
                    self.addresses[customer_id] = email
                # The platform knows a person by the address, so a no under another id holds for it too.
                if has_refused:
                    self.refused.update(filter(None, (customer_id, email)))

    def _lines(
        self, batches: Iterable[pa.RecordBatch], offers: dict[float | str, Offer], day: date
    ) -> Iterator[str]:
        endings = {coupon: _line(["", *astuple(offer), str(day)]) for coupon, offer in offers.items()}
        key = "offer" if isinstance(next(iter(offers)), str) else "discount"
        for batch in batches:
            rows = zip(batch["customer_id"].to_pylist(), batch[key].to_pylist(), strict=True)
            for customer_id, coupon in rows:
                identifier = self._identifier(customer_id)
                if reason := self._obstacle(identifier):
                    self.withheld[reason].append(customer_id)
                elif self.platform.lists_no_coupon or offers[coupon].name:
                    yield _cell(identifier) + endings[coupon]
        if self.withheld.get("no_email") and not self.taken:
            raise UserError(
                f"{self.platform.name} needs email addresses, and none of these customers has one. Load a "
                "customers file with an `email` column, then run the same command again."
            )

    def _identifier(self, customer_id: str) -> str:
        is_enough = not self.platform.takes_addresses or _ADDRESS.fullmatch(customer_id)
        return customer_id if is_enough else self.addresses.get(customer_id, "")

    def _obstacle(self, identifier: str) -> str | None:
        if not self.platform.takes_addresses:
            return "unfit_identifier" if _is_unfit(identifier) else None
        if not _ADDRESS.fullmatch(identifier):
            return "no_email"
        if identifier in self.refused:
            return "opted_out"
        # An apostrophe in front would make it somebody else's address.
        if _is_unfit(identifier):
            return "unfit_identifier"
        if identifier in self.taken:
            return "shared_email"
        self.taken.add(identifier)
        return None


def _is_unfit(text: str) -> bool:
    return is_formula(text) or len(text.encode()) > _FIELD_BYTES


def _line(cells: Iterable[str]) -> str:
    return ",".join(map(_cell, cells)) + "\n"


def _cell(text: str) -> str:
    return '"' + text.replace('"', '""') + '"' if re.search(r'[",\r\n]', text) else text
