{{ config(materialized='ephemeral') }}

with mailed_days as (
    select day from {{ ref('closed_days') }}
    where day >= {{ days_before_decision(setting('training_days')) }}
),

orders as (
    select coalesce(sum(feeds.row_count), 0) as orders
    from {{ ref('feed_days') }} as feeds
    inner join mailed_days on feeds.day = mailed_days.day
    where feeds.feed = 'orders'
),

responses as (
    select count(*) as responses from {{ ref('coupon_responses') }}
    where day >= {{ days_before_decision(setting('training_days')) }}
)

select
    'orders_unmatched' as check_name,
    'orders' as subject,
    'serious' as severity,
    'None of the ' || {{ as_whole('orders.orders') }}
    || ' orders on days with coupons comes from a customer who had a coupon.' as finding,
    'Check that coupons and orders write customer_id alike, and that timezone and response_days are right.' as remedy
from orders
cross join responses
where orders.orders >= 30 and responses.responses = 0
