"""Shopify's orders export: one row for each line item, with the order's fields on the first."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from promocycle.engines.base import Warehouse
from promocycle.errors import UserError
from promocycle.files.values import stored_id_sql
from promocycle.intake.batch import Batch
from promocycle.intake.merge.batches import CANCELLED_ORDERS
from promocycle.intake.reading import Reader
from promocycle.intake.vendors.consent import consent_batch
from promocycle.intake.vendors.shared import all_files, fetched, name_some
from promocycle.layouts import Column, Layout

_EXPORT = Layout(
    "Shopify's orders export",
    (
        Column("name", "id"),
        Column("email", "text", "present"),
        Column("created_at", "time", "present"),
        Column("subtotal", "amount", "present"),
        Column("discount_code", "text", "present"),
        Column("discount_amount", "amount", "present"),
        Column("shipping", "amount", "optional"),
        Column("refunded_amount", "amount", "optional"),
        Column("currency", "text", "optional"),
        Column("financial_status", "text", "optional"),
        Column("cancelled_at", "text", "optional"),
        Column("accepts_marketing", "flag", "optional"),
        Column("lineitem_quantity", "count", "optional"),
        Column("lineitem_price", "number", "optional"),
        Column("lineitem_compare_at_price", "number", "optional"),
        Column("lineitem_discount", "number", "optional"),
    ),
)

# An order that several exports hold is taken from the last of them.
_ORDERS = """
with lines as (
    select * from {lines} qualify _file = max(_file) over (partition by name)
),
items as (
    select
        name,
        min(_row) as first_row,
        sum(lineitem_quantity * lineitem_price) as priced,
        coalesce(sum(lineitem_quantity * greatest(lineitem_compare_at_price - lineitem_price, 0)), 0)
            as marked_down,
        coalesce(sum(lineitem_discount), 0) as line_discounts
    from lines
    group by name
),
orders as (
    select
        *,
        priced - subtotal as off_the_goods,
        -- Discount Amount includes free shipping, which leaves the subtotal as it is.
        coalesce(discount_amount, 0) - case
            when abs(discount_amount - shipping - off_the_goods) < 0.005 then shipping else 0
        end as order_discount,
        case when discount_code is null then 0 else order_discount end as coupon,
        marked_down + order_discount - coupon
            + greatest(least(line_discounts, coalesce(off_the_goods - order_discount, 0)), 0) as sale
    from lines join items using (name)
    qualify row_number() over (partition by name order by subtotal is null, _row) = 1
)
select
    name as order_id,
    {customer_id} as customer_id,
    created_at as ordered_at,
    round(subtotal + coupon, 6) as gross_amount,
    round(coupon, 6) as coupon_amount,
    case when sale > 0 then round(sale / (subtotal + coupon + sale), 12) else 0 end as sale_discount,
    _created_at_as_given as _ordered_at_as_given,
    cancelled_at is not null or coalesce(lower(financial_status) = 'voided', false) as is_cancelled,
    discount_code as coupon_code,
    accepts_marketing,
    refunded_amount,
    upper(currency) as currency,
    _file,
    first_row
from orders
"""


def read_shopify(reader: Reader, warehouse: Warehouse, paths: Sequence[Path]) -> list[Batch]:
    scratch, source = reader.scratch, ", ".join(map(str, paths))
    orders = scratch.keep(
        _ORDERS.format(lines=all_files(reader, paths, _EXPORT), customer_id=stored_id_sql("email"))
    )
    orders = reader.forgotten.left_out(orders, "customer_id")
    _check_currency(reader, orders, source)
    is_whole = "ordered_at is not null and gross_amount is not null"
    _check_whole(reader, f"(select * from {orders} where not ({is_whole}) and not is_cancelled)", paths)

    earlier = fetched(scratch, warehouse, CANCELLED_ORDERS, {"order_id": "varchar"})
    cancelled = scratch.keep(
        f"select order_id from {orders} where is_cancelled or order_id in (select * from {earlier})"
    )
    live = f"(select * from {orders} anti join {cancelled} using (order_id) where {is_whole})"
    for text, query in (
        ("Cancelled orders left out", f"select * from {cancelled}"),
        ("Orders with no email left out", f"select order_id from {live} where customer_id is null"),
        (
            "Refunded orders kept at their first amount",
            f"select order_id from {live} where refunded_amount > 0",
        ),
    ):
        name_some(reader, text, query)

    [has_clock_times] = scratch.row(f"select count(_ordered_at_as_given) > 0 from {live}")
    kept = (
        "(select order_id, customer_id, ordered_at, gross_amount, coupon_amount, sale_discount, coupon_code"
        f"{', _ordered_at_as_given' * has_clock_times} from {live} where customer_id is not null)"
    )
    statements = (
        "(select customer_id, accepts_marketing as is_contactable, ordered_at as stated_at "
        f"from {orders} where customer_id is not null and ordered_at is not null "
        # A cancelled order makes nobody a customer, but a no that came with it counts.
        f"and (order_id not in (select * from {cancelled}) or not accepts_marketing))"
    )
    return [
        reader.batch("orders", source, kept),
        replace(reader.batch("orders", source, cancelled), is_removal=True),
        consent_batch(reader, warehouse, source, statements),
    ]


def _check_currency(reader: Reader, orders: str, source: str) -> None:
    [currencies] = reader.scratch.row(
        f"select list(distinct currency order by currency) from {orders} where currency is not null"
    )
    if len(currencies or []) > 1:
        raise UserError(
            f"{source}: the orders are in several currencies ({', '.join(currencies)}). Convert them to one."
        )


def _check_whole(reader: Reader, broken: str, paths: Sequence[Path]) -> None:
    if reader.options.skip_bad_rows:
        name_some(reader, "Orders with no Subtotal or Created at left out", f"select order_id from {broken}")
        return
    for order in reader.scratch.rows(f"select * from {broken} order by _file, first_row limit 1"):
        column = "Subtotal" if order["gross_amount"] is None else "Created at"
        raise UserError(
            f"{paths[order['_file']]}, row {order['first_row']}, column {column}: '' is empty, "
            f"and no other row of order {order['order_id']!r} has it. "
            "Export the order again, or use --skip-bad-rows."
        )
