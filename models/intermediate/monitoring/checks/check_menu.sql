{{ config(materialized='ephemeral') }}

with sent as (
    select distinct discount from {{ ref('coupon_day_totals') }}
    where day >= {{ days_before_decision(setting('training_days') + setting('response_days')) }}
)

select
    'menu_level_never_sent' as check_name,
    {{ as_percent('menu.discount') }} as subject,
    'warning' as severity,
    'The ' || {{ as_percent('menu.discount') }} || ' coupon is on the menu, but was not sent in the last '
    || '{{ setting("training_days") }} days. What the model says of it is inferred from other coupons.' as finding,
    'Keep exploration_share above 0 so that it gets tried, or take it out of discounts.' as remedy
from ({{ menu() }}) as menu
left join sent on abs(menu.discount - sent.discount) < 1e-9
where sent.discount is null
