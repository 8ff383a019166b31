{{ config(materialized='view') }}

select
    coupons.*,
    case when responses.day is null then 0 else 1 end as purchased,
    coalesce(responses.gross_amount, 0) as gross_amount,
    case when responses.day is null then 0 else responses.coupon_amount end as coupon_amount,
    case when responses.day is null then 0 else responses.cost_amount end as cost_amount
from {{ ref('coupon_days') }} as coupons
inner join {{ ref('closed_days') }} as closed on coupons.day = closed.day
left join {{ ref('coupon_responses') }} as responses
    on coupons.customer_key = responses.customer_key and coupons.day = responses.day
