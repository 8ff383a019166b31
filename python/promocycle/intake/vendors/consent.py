"""Turns what a vendor says about marketing consent into rows of the customers table."""

from promocycle.engines.base import Warehouse
from promocycle.intake.batch import Batch
from promocycle.intake.reading import Reader
from promocycle.intake.vendors.shared import fetched


def consent_batch(reader: Reader, warehouse: Warehouse, source: str, statements: str) -> Batch:
    """`statements` has customer_id, is_contactable (null for someone merely seen) and stated_at.

    The latest statement wins, whichever export comes first, and on a tie a no does. A no from a customers
    file has no time, so only another customers file lifts it.
    """
    scratch = reader.scratch
    known = fetched(
        scratch,
        warehouse,
        "raw.customers",
        {"customer_id": "varchar", "is_contactable": "boolean", "_consent_at": "timestamptz"},
    )
    parts = [
        f"select customer_id, is_contactable, stated_at from {statements}",
        f"select customer_id, is_contactable, _consent_at from {known} semi "
        f"join {statements} using (customer_id)",
    ]
    if not warehouse.has_table("raw.customers"):
        # From now on the customers table is the audience, so it must hold those who were in it before.
        for feed in ("raw.coupons", "raw.orders"):
            parts.append(
                "select customer_id, null, null "
                f"from {fetched(scratch, warehouse, feed, {'customer_id': 'varchar'})}"
            )
    relation = scratch.keep(
        "select customer_id, is_contactable, case when is_contactable is not null "
        "then stated_at end as _consent_at "
        f"from ({' union all '.join(parts)}) qualify row_number() over (partition by customer_id order by "
        "is_contactable is null, not is_contactable and stated_at is null desc, stated_at desc nulls last, "
        "is_contactable) = 1"
    )
    return reader.batch("customers", source, relation)
