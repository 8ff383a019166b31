-- A view: it is read only while there is no model.
{{ config(materialized='view') }}

{% set since = days_before_decision(90) %}

with closed_days as (
    select * from {{ ref('closed_days') }}
),

bought as (
    select
        count(*) as purchases,
        avg(gross_amount) as basket
    from {{ ref('usual_responses') }}
    where day >= {{ since }} and day in (select closed_days.day from closed_days)
),

sent as (
    select sum(sends) as sends
    from {{ ref('coupon_day_totals') }}
    where day >= {{ since }} and day in (select closed_days.day from closed_days)
)

select
    -- Below 1, so that its log odds are finite.
    least(coalesce({{ safe_divide('bought.purchases', 'sent.sends') }}, 0), 0.999e0) as purchase_rate,
    coalesce(bought.basket, 0) as basket
from bought
cross join sent
