"""Who has said no, read from raw.customers so that an opt-out needs no build to take effect."""

import pyarrow as pa

from promocycle.engines.base import Warehouse
from promocycle.files.values import stored_id_sql

STORED_ID = stored_id_sql("cast(customer_id as text)")


def customers_sql(warehouse: Warehouse) -> str:
    """`customer_id`, `email` and `has_refused` of each row of raw.customers, whoever filled it."""
    columns = {name.lower() for name in warehouse.columns("raw.customers")}
    if not columns:
        return "select '' as customer_id, '' as email, false as has_refused where false"
    email = "lower(trim(cast(email as text)))" if "email" in columns else "cast(null as text)"
    consent = "cast(is_contactable as boolean)" if "is_contactable" in columns else "true"
    return (
        f"select {STORED_ID} as customer_id, {email} as email, not coalesce({consent}, true) as has_refused "
        "from raw.customers"
    )


def refusers_sql(warehouse: Warehouse) -> str:
    """A no under any spelling of an id stands."""
    return f"select customer_id from ({customers_sql(warehouse)}) as customers where has_refused"


def refusers_among(warehouse: Warehouse, ids: str) -> pa.Array:
    """Those of the select `ids` who have said no."""
    found = warehouse.query(f"{refusers_sql(warehouse)} and customer_id in ({ids})")
    return found["customer_id"].cast(pa.string()).combine_chunks()
