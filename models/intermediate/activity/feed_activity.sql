{{ config(materialized='view') }}

select
    feed,
    day,
    row_count
from {{ ref('feed_days') }}
where feed <> 'coupons' and day < {{ decision_date() }}

union all

-- Assignments that stand in for coupons count as coupons.
select
    'coupons' as feed,
    day,
    sum(sends) as row_count
from {{ ref('coupon_day_totals') }}
group by day
