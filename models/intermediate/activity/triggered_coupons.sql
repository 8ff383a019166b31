{{ config(materialized='daily', looks_ahead=false, batched_by='coupons') }}

with coupons as (
    select
        customer_key,
        day,
        sent_at,
        discount,
        amount_off,
        min(sent_at) over (partition by customer_key, day) as first_sent_at,
        date_trunc('hour', sent_at) as sent_hour
    from {{ ref('stg_coupons') }}
    where {{ has_send_times() | lower }} and {{ in_batch('day') }} and sent_at is not null
),

first_orders as (
    select
        customer_key,
        day,
        min(ordered_at) as ordered_at
    from {{ ref('order_days') }}
    where {{ has_send_times() | lower }} and {{ in_batch('day') }} and {{ has_time_of_day('ordered_at') }}
    group by customer_key, day
),

sequenced as (
    select
        coupons.*,
        case when first_orders.ordered_at < coupons.sent_at then 1e0 else 0e0 end as follows_order,
        -- Grouped apart, so that a thank-you to someone who had the campaign shows even in the campaign's own hour.
        coupons.sent_at > coupons.first_sent_at
        and not coalesce(first_orders.ordered_at < coupons.first_sent_at, false) as is_further
    from coupons
    left join first_orders on coupons.customer_key = first_orders.customer_key and coupons.day = first_orders.day
),

-- A campaign also reaches a few who have just ordered. A trigger reaches hardly anyone else.
mailings as (
    select
        *,
        avg(follows_order) over (partition by day, sent_hour, discount, amount_off, is_further) as share_after_order
    from sequenced
)

select distinct
    customer_key,
    day,
    sent_at,
    discount,
    amount_off
from mailings
where follows_order = 1 and share_after_order > 0.5
