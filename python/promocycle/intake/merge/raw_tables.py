"""Makes a raw table ready for the batches of a load."""

from collections.abc import Sequence

from promocycle.engines.base import Warehouse
from promocycle.engines.sql import identifier
from promocycle.errors import UserError
from promocycle.intake.batch import UNTYPED, Batch
from promocycle.layouts import SQL_TYPES, TABLES
from promocycle.workspace.journal import record_change

COUPON_UNKNOWN = "_coupon_amount_unknown"


def prepare_table(warehouse: Warehouse, name: str, batches: Sequence[Batch]) -> list[str]:
    """Creates the table or adds the columns it lacks. Returns a warning for each column that became text."""
    if name not in ("coupons", "orders") and not any(batch.rows for batch in batches):
        # An empty customers table would be an empty audience.
        return []
    table, stored = f"raw.{name}", warehouse.columns(f"raw.{name}")
    _check_ours(warehouse, name, stored)
    wanted = _wanted_columns(name, stored, batches)
    if not stored:
        columns = ", ".join(f"{identifier(column)} {kind}" for column, kind in wanted.items())
        warehouse.execute(f"create table {table} ({columns})")
        record_change(warehouse, name)
        return []

    warnings = []
    for column, kind in wanted.items():
        quoted = identifier(column)
        if column not in stored:
            were_unknown = column == COUPON_UNKNOWN and "coupon_amount" not in stored
            warehouse.execute(
                f"alter table {table} add column {quoted} {kind}" + " default true" * were_unknown
            )
            if were_unknown:
                warehouse.execute(f"alter table {table} alter column {quoted} drop default")
        elif kind != stored[column]:
            if warehouse.rows(f"select 1 from {table} where {quoted} is not null limit 1"):
                kind = _common_type(stored[column], kind)
                if kind == "VARCHAR" != stored[column]:
                    warnings.append(
                        f"{table}.{column} is now text, as not all of its values are of one type."
                    )
            if kind != stored[column]:
                warehouse.execute(
                    f"alter table {table} alter column {quoted} type {kind} using {quoted}::{kind}"
                )
    if any(not column.startswith("_") for column, _ in warehouse.columns(table).items() - stored.items()):
        record_change(warehouse, name)
    return warnings


def _wanted_columns(name: str, stored: dict[str, str], batches: Sequence[Batch]) -> dict[str, str]:
    given = {column for batch in batches for column in batch.columns}
    wanted = {
        column.name: SQL_TYPES[column.kind]
        for column in TABLES[name].columns
        if column.name in given or not column.on_demand
    }
    for batch in batches:
        for column, kind in batch.columns.items():
            if column not in TABLES[name].names:
                wanted[column] = _common_type(wanted.get(column, kind), kind)
    wanted |= {column: stored.get(column, "VARCHAR") for column, kind in wanted.items() if kind == UNTYPED}
    has_coupon = {
        "coupon_amount" in columns for columns in [stored, *(b.columns for b in batches)] if columns
    }
    if name == "orders" and has_coupon == {True, False}:
        wanted[COUPON_UNKNOWN] = "BOOLEAN"
    return wanted


def _common_type(first: str, second: str) -> str:
    if first in (second, UNTYPED) or second == UNTYPED:
        return second if first == UNTYPED else first
    is_numeric = all(kind.startswith(("BIGINT", "INTEGER", "DOUBLE", "DECIMAL")) for kind in (first, second))
    return "DOUBLE" if is_numeric else "VARCHAR"


def _check_ours(warehouse: Warehouse, name: str, stored: dict[str, str]) -> None:
    remedy = "Go on filling it with your own loader, or drop it and load its files with this command."
    if warehouse.is_view(f"raw.{name}"):
        raise UserError(f"raw.{name} is a view, which cannot be loaded into. {remedy}")
    if any(column != column.lower() for column in stored):
        raise UserError(f"raw.{name} was made by another loader: its column names have capitals. {remedy}")
    for column in TABLES[name].columns:
        # `email` may have been loaded as a further column, of any type. It becomes text.
        if (
            column.name != "email"
            and stored.get(column.name, SQL_TYPES[column.kind]) != SQL_TYPES[column.kind]
        ):
            raise UserError(
                f"raw.{name} was made by another loader: `{column.name}` is {stored[column.name]}, "
                f"not {SQL_TYPES[column.kind]}. {remedy}"
            )
