{{ config(materialized='daily', looks_ahead=false, batched_by='coupons', sort_by='day, customer_key') }}

select * from {{ ref('coupon_days') }}
where {{ in_batch('day') }} and is_randomized
