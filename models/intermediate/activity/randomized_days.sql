{{ config(materialized='daily', looks_ahead=false, sort_by='day, customer_key') }}

select * from {{ ref('coupon_days') }}
where {{ in_batch('day') }} and is_randomized
