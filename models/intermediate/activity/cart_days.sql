{{ config(materialized='daily', looks_ahead=false, batched_by='carts', sort_by='day, customer_key') }}

with states as (
    select
        customer_key,
        day,
        snapshot_at as changed_at,
        0 as is_order,
        items,
        value,
        coalesce(sale_discount, -1) as sale_discount
    from {{ ref('stg_carts') }}
    where {{ instant_in_batch('snapshot_at', 'day') }} and day < {{ decision_date() }}
    union all
    -- An order empties the cart.
    select
        customer_key,
        day,
        ordered_at as changed_at,
        1 as is_order,
        0 as items,
        0 as value,
        -1 as sale_discount
    from {{ ref('order_days') }}
    where {{ in_batch('day') }}
),

ranked as (
    select
        *,
        row_number() over (
            partition by customer_key, day
            order by changed_at desc, is_order desc, value desc, items desc, sale_discount desc
        ) as recency
    from states
)

select
    customer_key,
    day,
    items,
    value,
    sale_discount
from ranked
where recency = 1
