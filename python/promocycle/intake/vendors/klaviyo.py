"""Klaviyo's event table, as Fivetran delivers it."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from promocycle.engines.base import Warehouse
from promocycle.engines.sql import literal
from promocycle.errors import UserError
from promocycle.files.values import stored_id_sql
from promocycle.intake.batch import Batch, Statements
from promocycle.intake.reading import Reader
from promocycle.intake.sources.exports import KLAVIYO_EVENTS
from promocycle.intake.vendors.klaviyo_coupons import (
    as_coupons,
    read_campaigns,
    received_coupons,
    with_earlier_sends,
)
from promocycle.intake.vendors.profiles import KLAVIYO_CONSENT, KLAVIYO_PROFILES, read_klaviyo_profiles
from promocycle.intake.vendors.shared import all_files, in_full, lookup_options, name_some
from promocycle.layouts import Column, Layout

_EVENTS = Layout(
    KLAVIYO_EVENTS.name,
    (
        Column("id", "id"),
        Column("person_id", "text", "present"),
        Column("type", "text", "present"),
        Column("datetime", "time", "optional"),
        Column("timestamp", "time", "optional"),
        Column("campaign_id", "text", "optional"),
        Column("flow_id", "text", "optional"),
        Column("flow_message_id", "text", "optional"),
        Column("property_bounce_type", "text", "optional", aliases=("bounce_type",)),
        Column("property_machine_open", "flag", "optional", aliases=("machine_open",)),
        Column("property_bot_click", "flag", "optional", aliases=("bot_click",)),
        Column("fivetran_deleted", "flag", "optional"),
    ),
)
_PEOPLE = Layout(
    "Klaviyo's person table",
    (Column("id", "id", aliases=("Klaviyo ID",)), Column("email", "text", "present"), *KLAVIYO_CONSENT),
    key=("id",),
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
    # Joining a list is no consent, but leaving one is taken as a no.
    "subscribe": ("subscribed to email marketing",),
    "unsubscribe": (
        "unsubscribed",
        "unsubscribed from email marketing",
        "unsubscribed from list",
        "marked email as spam",
    ),
    "bounce": ("manually suppressed from email marketing",),
    "unsuppress": ("manually unsuppressed from email marketing",),
}
_EVENT_KEY = ("customer_id", "event_at", "event_type")


def read_klaviyo(reader: Reader, warehouse: Warehouse, paths: Sequence[Path]) -> list[Batch]:
    scratch, source = reader.scratch, ", ".join(map(str, paths))
    options = replace(reader.options, timezone=reader.options.timezone or "UTC")
    rows, profiles = all_files(reader, paths, _EVENTS, KLAVIYO_PROFILES, options)
    if profiles:
        read_klaviyo_profiles(reader, source, profiles)
    if not rows:
        return []
    campaigns = read_campaigns(reader)
    events = _events(reader, paths, rows, campaigns)
    name_some(
        reader,
        "Campaigns with no discount in --campaigns left out",
        f"select distinct coalesce(campaign_id, 'emails of no campaign') from {events} "
        f"anti join {campaigns} using (campaign_id) where meaning in ('received', 'open', 'click')",
    )
    received = received_coupons(reader, warehouse, events, campaigns)
    sends = with_earlier_sends(reader, warehouse, events, received)
    # Another campaign of the same day may have come in an earlier export, and must not be replaced.
    coupons = as_coupons(reader, f"(select * from {sends} semi join {received} using (customer_id, sent_on))")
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
        "select customer_id, if(meaning in ('bounce', 'unsuppress'), "
        "'suppression', 'subscription') as channel, "
        f"meaning in ('subscribe', 'unsuppress') as is_yes, event_at as stated_at from {events} "
        "where meaning in ('subscribe', 'unsubscribe', 'bounce', 'unsuppress')"
    )
    reader.statements.append(Statements(source, consent))
    if warehouse.has_table("raw.customers"):
        reader.statements.append(Statements(source, f"select distinct customer_id from {received}"))
    return [batch for batch in batches if batch.rows]


def _events(reader: Reader, paths: Sequence[Path], rows: str, campaigns: str) -> str:
    """Each event that we have a use for, once, with its meaning and its customer."""
    types = [(theirs.lower(), ours) for ours, theirs in reader.options.events]
    types += [(theirs, ours) for ours, names in _MEANINGS.items() for theirs in names]
    meaning = " ".join(f"when lower(type) = {literal(theirs)} then '{ours}'" for theirs, ours in types)
    meaning += (
        " when lower(type) = 'bounced email' and lower(property_bounce_type) like 'hard%' then 'bounce'"
    )
    # One email of a flow can have a discount of its own.
    listed = " ".join(
        f"when {name} in (select campaign_id from {campaigns}) then {name}"
        for name in ("flow_message_id", "campaign_id", "flow_id")
    )
    events = reader.scratch.keep(
        f"select _file, _row, id, person_id, type, case {listed} "
        "else coalesce(campaign_id, flow_id) end as campaign_id, "
        f"coalesce(datetime, timestamp) as event_at, case {meaning} end as meaning, fivetran_deleted, "
        "property_bounce_type, coalesce(property_machine_open or property_bot_click, false) as is_machine "
        f"from {rows} qualify row_number() over (partition by id order by _file desc, _row desc) = 1"
    )
    name_some(reader, "Deleted events left out", f"select id from {events} where fivetran_deleted")
    live = f"(select * from {events} where fivetran_deleted is not true)"
    name_some(
        reader,
        "Event types not used",
        f"select distinct type from {live} where meaning is null and type is not null",
    )

    is_unclear = "lower(type) = 'bounced email' and property_bounce_type is null"
    if reader.scratch.rows(f"select 1 from {live} where {is_unclear} and meaning is null limit 1"):
        reader.remarks.warnings.append(
            "Bounces without a property_bounce_type exclude nobody. "
            "Export that column to exclude hard bounces."
        )
    for text, condition in (
        ("Machine opens and bot clicks left out", "is_machine and meaning in ('open', 'click')"),
        ("Events with no person left out", "person_id is null and meaning is not null"),
    ):
        name_some(reader, text, f"select id from {live} where {condition}")
        live = f"(select * from {live} where ({condition}) is not true)"

    is_broken = "type is null or (meaning is not null and event_at is null)"
    broken = f"from {live} where {is_broken}"
    if reader.options.skip_bad_rows:
        name_some(reader, "Events with no type or time left out", f"select id {broken}")
    else:
        for event in reader.scratch.rows(f"select * {broken} order by _file, _row limit 1"):
            column = "type" if event["type"] is None else "datetime"
            skip = "" if event["meaning"] in ("unsubscribe", "bounce") else ", or use --skip-bad-rows"
            raise UserError(
                f"{paths[event['_file']]}, row {event['_row']}, column {column}: "
                f"'' is empty, but a value is required. Correct the file{skip}."
            )
    return _with_customers(reader, f"(select * from {live} where meaning is not null and not ({is_broken}))")


def _with_customers(reader: Reader, events: str) -> str:
    named = f"select *, {stored_id_sql('person_id')} as customer_id from {events}"
    if path := reader.options.people:
        people = reader.rows_of(path, _PEOPLE, replace(lookup_options(reader), timezone="UTC"))
        read_klaviyo_profiles(reader, str(path), in_full(_PEOPLE, {-1: people}), is_lookup=True)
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
