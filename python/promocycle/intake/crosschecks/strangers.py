"""Names a file whose customer ids match nobody, as when one system's ids meet another's emails."""

import re
from collections.abc import Sequence

from promocycle.engines.base import Warehouse
from promocycle.engines.sql import literal
from promocycle.intake.batch import Batch
from promocycle.intake.scratch import Scratch, stored_ids

_TABLES = ("customers", "orders", "coupons")
_SAMPLE = 200
# Fewer ids than this may well all be new customers.
_FEW = 3


def name_strangers(scratch: Scratch, warehouse: Warehouse, batches: Sequence[Batch]) -> list[str]:
    batches = [batch for batch in batches if batch.rows and "customer_id" in batch.columns]
    stored = [name for name in _TABLES if "customer_id" in warehouse.columns(f"raw.{name}")]
    warnings = []
    for batch in batches:
        others = [other for other in batches if other.table in _TABLES and other.table != batch.table]
        first = f"select distinct customer_id from (select customer_id from {batch.relation} limit {_SAMPLE})"
        sample = sorted(row["customer_id"] for row in scratch.rows(first))
        # A few ids nearly always settle it, at the first rows of the first table.
        is_sampled = f"cast(customer_id as varchar) in ({', '.join(map(literal, sample))})"
        if any(
            scratch.rows(f"select 1 from {other.relation} where {is_sampled} limit 1") for other in others
        ) or any(
            warehouse.rows(f"select 1 as found from raw.{name} where {is_sampled} limit 1") for name in stored
        ):
            continue
        if not (tables := [*stored, *(other.table for other in others)]):
            continue
        relations = [*stored_ids(scratch, warehouse, stored), *(other.relation for other in others)]
        known = (
            "(" + " union all ".join(f"select customer_id from {relation}" for relation in relations) + ")"
        )
        [example] = scratch.row(f"select min(customer_id) from {known}")
        if not example or scratch.rows(
            f"select 1 from {batch.relation} semi join {known} using (customer_id) limit 1"
        ):
            continue
        if _shape(example) != _shape(sample[0]) or (len(sample) >= _FEW and set(tables) != {batch.table}):
            warnings.append(
                f"{batch.source}: none of its customer ids, such as {sample[0]!r}, matches anyone in "
                f"{' or '.join(dict.fromkeys(tables))}, such as {example!r}. "
                "Unless they are all new customers, "
                "take the id from another column with --column, or from Klaviyo's --people."
            )
    return list(dict.fromkeys(warnings))


def _shape(customer_id: str) -> tuple[bool, bool, bool]:
    return "@" in customer_id, customer_id.isdigit(), bool(re.fullmatch(r"0\d+", customer_id))
