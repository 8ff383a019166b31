{{ config(materialized='view') }}

with latest as (
    select day from {{ ref('mailing_days') }}
    order by day desc
    limit 9
)

select
    cast(coalesce(round({{ safe_divide(days_between('min(day)', 'max(day)'), 'count(*) - 1') }} - 1e-6), 1) as int)
        as days_between_sends
from latest
