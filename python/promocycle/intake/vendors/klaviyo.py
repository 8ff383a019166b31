"""Klaviyo's event table, as Fivetran delivers it."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import timedelta
from pathlib import Path

from promocycle.engines.base import Warehouse
from promocycle.engines.sql import literal
from promocycle.errors import UserError
from promocycle.files.values import stored_id_sql
from promocycle.intake.batch import Batch
from promocycle.intake.options import LoadOptions
from promocycle.intake.reading import Reader
from promocycle.intake.vendors.consent import consent_batch
from promocycle.intake.vendors.shared import all_files, fetched, name_some
from promocycle.layouts import Column, Layout
from promocycle.workspace.timezone import day_in_zone

_EVENTS = Layout(
    "Klaviyo's event table",
    (
        Column("id", "id"),
        Column("person_id", "text", "present"),
        Column("type", "text", "present"),
        Column("datetime", "time", "optional"),
        Column("timestamp", "time", "optional"),
        Column("campaign_id", "text", "optional"),
        Column("flow_id", "text", "optional"),
        Column("fivetran_deleted", "flag", "optional"),
    ),
)
_PEOPLE = Layout(
    "Klaviyo's person table",
    (Column("id", "id"), Column("email", "text", "present")),
    key=("id",),
    is_key_unique=True,
)
_CAMPAIGNS = Layout(
    "the table of campaigns",
    (Column("campaign_id", "id"), Column("discount", "discount", null_words=("assigned", "ledger"))),
    key=("campaign_id",),
    is_key_unique=True,
)
_MEANINGS = {
    "received": ("received email",),
    "open": ("opened email",),
    "click": ("clicked email",),
    "page": ("active on site", "viewed page"),
    "product": ("viewed product",),
    "cart": ("added to cart", "viewed cart"),
    "checkout": ("started checkout", "checkout started"),
    "yes": ("subscribed to email marketing", "subscribed to list"),
    "no": (
        "unsubscribed",
        "unsubscribed from email marketing",
        "unsubscribed from list",
        "marked email as spam",
        "manually suppressed from email marketing",
    ),
}
# How far back an open or a click looks for its email in earlier loads.
_LOOKBACK = timedelta(days=90)
_COUPON_TYPES = {
    "customer_id": "varchar",
    "sent_on": "date",
    "discount": "double",
    "_campaign_id": "varchar",
    "_sent_on_as_given": "timestamptz",
}
_EVENT_KEY = ("customer_id", "event_at", "event_type")


def read_klaviyo(reader: Reader, warehouse: Warehouse, paths: Sequence[Path]) -> list[Batch]:
    scratch, source = reader.scratch, ", ".join(map(str, paths))
    events = _events(reader, paths)
    campaigns = _campaigns(reader)
    name_some(
        reader,
        "Campaigns with no discount in --campaigns left out",
        f"select distinct coalesce(campaign_id, 'emails of no campaign') from {events} "
        f"anti join {campaigns} using (campaign_id) where meaning in ('received', 'open', 'click')",
    )
    received = _received(reader, warehouse, events, campaigns)
    sends = _with_earlier_sends(reader, warehouse, events, received)
    # Another campaign of the same day may have come in an earlier export, and must not be replaced.
    coupons = (
        f"(select *, _sent_on_as_given as sent_at from {sends} "
        f"semi join {received} using (customer_id, sent_on))"
    )
    email_events = scratch.keep(
        "select events.customer_id, event_at, meaning as event_type, sent_on, _sent_on_as_given "
        f"from (select * from {events} where meaning in ('open', 'click')) as events "
        f"semi join {campaigns} using (campaign_id) "
        f"asof left join {sends} as sends on events.customer_id = sends.customer_id "
        "and events.campaign_id = sends._campaign_id and event_at >= _sent_on_as_given"
    )
    web_events = (
        f"(select customer_id, event_at, meaning as event_type from {events} "
        "where meaning in ('page', 'product', 'cart', 'checkout'))"
    )
    batches = [
        reader.batch("coupons", source, coupons),
        # One export may know an open's email and another not, so the rest of the row identifies it.
        reader.batch("email_events", source, email_events, key=_EVENT_KEY),
        reader.batch("web_events", source, web_events),
    ]

    consent = (
        f"select customer_id, meaning = 'yes' as is_contactable, event_at as stated_at from {events} "
        "where meaning in ('yes', 'no')"
    )
    if warehouse.has_table("raw.customers") or scratch.rows(f"{consent} limit 1"):
        statements = f"({consent} union all select distinct customer_id, null, null from {received})"
        batches.append(consent_batch(reader, warehouse, source, statements))
    return [batch for batch in batches if batch.rows]


def _campaigns(reader: Reader) -> str:
    """Each campaign's discount; null for one that carried our own assignments."""
    if reader.options.campaigns:
        return reader.rows_of(reader.options.campaigns, _CAMPAIGNS, _lookup_options(reader))
    reader.remarks.warnings.append(
        "No coupons, opens or clicks were loaded. Say which campaign carried which discount with "
        "--campaigns FILE, a table of campaign_id and discount."
    )
    return "(select null::varchar as campaign_id, null::double as discount where false)"


def _lookup_options(reader: Reader) -> LoadOptions:
    return replace(reader.options, columns={}, sheet=None)


def _events(reader: Reader, paths: Sequence[Path]) -> str:
    """Each event that we have a use for, once, with its meaning and its customer."""
    options = replace(reader.options, timezone=reader.options.timezone or "UTC")
    meaning = " ".join(
        f"when lower(type) in ({', '.join(map(literal, types))}) then '{word}'"
        for word, types in _MEANINGS.items()
    )
    events = reader.scratch.keep(
        "select _file, _row, id, person_id, type, coalesce(campaign_id, flow_id) as campaign_id, "
        f"coalesce(datetime, timestamp) as event_at, case {meaning} end as meaning, fivetran_deleted "
        f"from {all_files(reader, paths, _EVENTS, options)} "
        "qualify row_number() over (partition by id order by _file desc, _row desc) = 1"
    )
    name_some(reader, "Deleted events left out", f"select id from {events} where fivetran_deleted")
    live = f"(select * from {events} where fivetran_deleted is not true)"
    name_some(
        reader,
        "Event types not used",
        f"select distinct type from {live} where meaning is null and type is not null",
    )

    is_broken = "type is null or (meaning is not null and (event_at is null or person_id is null))"
    broken = f"from {live} where {is_broken}"
    if options.skip_bad_rows:
        name_some(reader, "Events with no type, time or person left out", f"select id {broken}")
    else:
        for event in reader.scratch.rows(f"select * {broken} order by _file, _row limit 1"):
            column = next(name for name in ("type", "person_id", "event_at") if event[name] is None)
            raise UserError(
                f"{paths[event['_file']]}, row {event['_row']}, "
                f"column {column.replace('event_at', 'datetime')}: "
                "'' is empty, but a value is required. Correct the file, or use --skip-bad-rows."
            )
    return _with_customers(reader, f"(select * from {live} where meaning is not null and not ({is_broken}))")


def _with_customers(reader: Reader, events: str) -> str:
    named = f"select *, {stored_id_sql('person_id')} as customer_id from {events}"
    if path := reader.options.people:
        people = reader.rows_of(path, _PEOPLE, _lookup_options(reader))
        email = stored_id_sql("email")
        known = f"(select id as person_id, {email} as customer_id from {people} where email is not null)"
        name_some(
            reader,
            "People with no email in --people left out",
            f"select distinct person_id from {events} anti join {known} using (person_id)",
        )
        named = f"select * from {events} join {known} using (person_id)"
    relation = reader.scratch.keep(named)
    return reader.forgotten.left_out(reader.forgotten.left_out(relation, "customer_id"), "person_id")


def _received(reader: Reader, warehouse: Warehouse, events: str, campaigns: str) -> str:
    """The coupons in these exports. A campaign with no discount of its own takes each from the ledger."""
    scratch = reader.scratch
    received = scratch.keep(
        f"select customer_id, {day_in_zone('event_at', reader.zone)} as sent_on, discount, "
        f"campaign_id as _campaign_id, event_at as _sent_on_as_given from {events} "
        f"join {campaigns} using (campaign_id) where meaning = 'received'"
    )
    first, last = scratch.row(f"select min(sent_on), max(sent_on) from {received} where discount is null")
    if first is None:
        return received
    days = f"decision_date between {literal(first)} and {literal(last)}"
    runs = fetched(
        scratch,
        warehouse,
        "ledger.allocation_runs",
        {"run_id": "varchar", "status": "varchar"},
        "status = 'live'",
    )
    types = {"run_id": "varchar", "decision_date": "date", "customer_id": "varchar", "discount": "double"}
    assigned = (
        "(select customer_id, decision_date as sent_on, max(discount) as assigned from "
        f"{fetched(scratch, warehouse, 'ledger.assignments', types, days)} semi join {runs} using (run_id) "
        "group by all)"
    )
    received = scratch.keep(
        f"select * exclude (assigned) replace (coalesce(discount, assigned) as discount) from {received} "
        f"left join {assigned} using (customer_id, sent_on)"
    )
    for gap in scratch.rows(
        f"select _campaign_id, sent_on, count(*) as emails from {received} where discount is null "
        "group by all order by all"
    ):
        reader.remarks.warnings.append(
            f"Campaign {gap['_campaign_id']}: "
            f"{gap['emails']:,} of the emails of {gap['sent_on']} were left out, "
            "as the ledger has no live assignment for their customer on that day."
        )
    return f"(select * from {received} where discount is not null)"


def _with_earlier_sends(reader: Reader, warehouse: Warehouse, events: str, received: str) -> str:
    first, last = reader.scratch.row(f"select min(event_at)::date, max(event_at)::date from {events}")
    if first is None:
        return received
    days = f"sent_on between {literal(first - _LOOKBACK)} and {literal(last + timedelta(days=1))}"
    opened = (
        f"select distinct campaign_id from {events} where meaning in ('open', 'click') "
        "and campaign_id is not null"
    )
    campaigns = ", ".join(["null", *(literal(row["campaign_id"]) for row in reader.scratch.rows(opened))])
    days += f" and (_campaign_id in ({campaigns}) or sent_on >= {literal(first - timedelta(days=1))})"
    earlier = fetched(
        reader.scratch, warehouse, "raw.coupons", _COUPON_TYPES, f"{days} and _campaign_id is not null"
    )
    return reader.scratch.keep(
        f"select * from {received} union by name select * from {earlier} anti "
        f"join {received} using (customer_id, sent_on, _campaign_id)"
    )
