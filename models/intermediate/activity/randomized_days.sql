-- In batches, as DuckDB would sort a long history in many parts, each of which scans all of it.
{{ config(materialized='daily', looks_ahead=false, batched_by='coupons', sort_by='day, customer_key') }}

select * from {{ ref('coupon_days') }}
where {{ in_batch('day') }} and is_randomized
