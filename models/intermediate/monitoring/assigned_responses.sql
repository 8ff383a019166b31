{{ config(materialized='daily') }}

with assigned as (
    select
        customer_key,
        day
    from {{ ref('coupon_days') }}
    where {{ in_batch('day') }} and assigned_discount is not null
),

responses as (
    select * from {{ ref('coupon_responses') }} as responses
    where {{ in_batch('responses.day') }}
)

select
    responses.day,
    count(*) as buyers,
    count(*) - count(responses.coupon_amount) as unknown_coupons,
    sum(responses.gross_amount) as gross_amount,
    sum(responses.coupon_amount) as coupon_amount,
    sum(responses.coupon_amount * responses.coupon_amount) as coupon_amount_squares
from assigned
inner join responses on assigned.customer_key = responses.customer_key and assigned.day = responses.day
group by responses.day
