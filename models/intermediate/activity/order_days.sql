{{ config(materialized='daily', looks_ahead=false, sort_by='day, customer_key') }}

select
    order_id,
    customer_key,
    day,
    ordered_at,
    gross_amount,
    coupon_amount,
    sale_discount,
    cost_amount
from {{ ref('stg_orders') }}
where {{ instant_in_batch('ordered_at', 'day') }} and day < {{ decision_date() }}
