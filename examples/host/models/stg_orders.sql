-- The shop's own names and units. promocycle has a stg_orders too.
select
    order_id as id,
    customer_id as buyer_id,
    ordered_at as placed_at,
    cast(round(gross_amount * 100) as bigint) as gross_cents,
    cast(round(coupon_amount * 100) as bigint) as discount_cents
from {{ source('raw', 'orders') }}
