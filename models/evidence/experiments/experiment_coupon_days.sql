{{ config(materialized='daily', looks_ahead=false, batched_by='coupons') }}

with members as (
    select * from {{ ref('experiment_members') }} as members
    where members.ends_on >= {{ batch_start() }}
),

events as (
    select
        customer_key,
        day,
        day as coupon_day,
        discount,
        1 as sends,
        0e0 as revenue
    from {{ ref('coupon_days') }} as coupons
    where {{ in_batch('coupons.day') }}
    union all
    select
        customer_key,
        day,
        coupon_day,
        discount,
        0 as sends,
        gross_amount - coupon_amount as revenue
    from {{ ref('attributed_orders') }} as orders
    where {{ in_batch('orders.day') }} and orders.coupon_day is not null
)

select
    events.day,
    members.experiment,
    members.arm,
    events.discount,
    cast(sum(events.sends) as bigint) as sends,
    sum(events.revenue) as revenue,
    count(*) - count(events.revenue) as unknown_coupons
from events
inner join members on events.customer_key = members.customer_key
where events.coupon_day >= members.day and events.day <= members.ends_on
group by events.day, members.experiment, members.arm, events.discount
