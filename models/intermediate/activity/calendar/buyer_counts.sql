{{ config(materialized='daily', looks_ahead=false) }}

-- Buyers, not orders, so that neither one account nor a batch of renewals makes a spike.
select
    day,
    count(distinct customer_key) as buyers
from {{ ref('order_days') }}
where {{ in_batch('day') }} and gross_amount > 0 and not is_automatic
group by day
