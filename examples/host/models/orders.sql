{{ config(materialized='table') }}

select
    id as order_id,
    buyer_id as customer_id,
    placed_at as ordered_at,
    gross_cents / 100 as gross_amount,
    discount_cents / 100 as coupon_amount
from {{ ref('stg_orders') }}
