{{ config(materialized='daily', looks_ahead=false, sort_by='day, customer_key') }}

{% set lookback = setting('response_days') - 1 %}

with orders as (
    select * from {{ ref('order_days') }}
    where {{ in_batch('day') }}
),

coupons as (
    select * from {{ ref('coupon_days') }}
    where {{ in_batch('day', lookback) }}
),

order_ages as (
    {{ integers(0, lookback) }}
),

candidates as (
    select
        orders.order_id,
        coupons.day as coupon_day,
        coupons.discount,
        coupons.is_randomized,
        coupons.propensity,
        coupons.reason,
        coupons.is_one_of_several,
        row_number() over (partition by orders.order_id order by coupons.day desc) as recency
    from orders
    cross join order_ages
    inner join coupons
        on orders.customer_key = coupons.customer_key and coupons.day = {{ add_days('orders.day', '-order_ages.n') }}
    where
        not orders.is_automatic
        and (
            coupons.sent_at is null or coupons.sent_at <= orders.ordered_at
            or not ({{ has_time_of_day('orders.ordered_at') }})
        )
)

select
    orders.*,
    candidates.coupon_day,
    candidates.discount,
    candidates.is_randomized,
    candidates.propensity,
    candidates.reason,
    candidates.is_one_of_several
from orders
left join candidates on orders.order_id = candidates.order_id and candidates.recency = 1
