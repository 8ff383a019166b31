"""Keeps the loaded rows true to the business time zone, also after it changes.

A time without an offset, and a date taken from an instant, depend on the zone. Each keeps what the file
gave in a private column, from which it is read again.
"""

from datetime import UTC, date, datetime
from zoneinfo import ZoneInfo

from promocycle.engines.base import Warehouse
from promocycle.engines.sql import literal
from promocycle.layouts import TABLES, Column
from promocycle.workspace.journal import record_change

_RECORD = "meta.loaded_timezone"


def instant_in_zone(clock: str, zone: str) -> str:
    return f"make_timestamptz(epoch_us({clock}))" if zone == "UTC" else f"timezone({literal(zone)}, {clock})"


def day_in_zone(instant: str, zone: str) -> str:
    return f"cast(timezone({literal(zone)}, {instant}) as date)"


def business_day(moment: date | datetime, zone: str) -> date:
    if not isinstance(moment, datetime):
        return moment
    return (moment if moment.tzinfo else moment.replace(tzinfo=UTC)).astimezone(ZoneInfo(zone)).date()


def note_timezone(warehouse: Warehouse, zone: str) -> None:
    """Call in the transaction that stores a value read in `zone`."""
    if not warehouse.has_table(_RECORD):
        warehouse.execute(f"create table {_RECORD} as select {literal(zone)} as timezone")


def follow_timezone(warehouse: Warehouse, zone: str) -> str | None:
    """Reads again what was read in another zone, and returns a sentence that says so."""
    if not warehouse.has_table(_RECORD):
        return None
    [loaded] = warehouse.rows(f"select timezone from {_RECORD}")
    if loaded["timezone"] == zone:
        return None
    with warehouse.transaction():
        for name, layout in TABLES.items():
            stored = warehouse.columns(f"raw.{name}")
            for column in layout.columns:
                if column.as_given in stored:
                    _read_again(warehouse, name, column, zone)
        warehouse.execute(f"update {_RECORD} set timezone = {literal(zone)}")
    return (
        f"The time zone has changed from {loaded['timezone']} to {zone}, so times that were loaded "
        f"without an offset are now read in {zone}."
    )


def _read_again(warehouse: Warehouse, table: str, column: Column, zone: str) -> None:
    in_zone = instant_in_zone if column.kind == "time" else day_in_zone
    warehouse.execute(
        f"update raw.{table} set {column.name} = {in_zone(column.as_given, zone)} "
        f"where {column.as_given} is not null"
    )
    record_change(warehouse, table)
