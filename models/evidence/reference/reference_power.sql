{{ config(materialized='ephemeral') }}

{%- set memory = [setting('memory_days'), 10] | min %}
{%- set levels = setting('discounts') | length %}

-- The largest of that many uniform draws from the menu.
with reference_levels as (
    select
        discount,
        power(row_number() over (order by discount) / {{ levels }}e0, {{ memory }})
        - power((row_number() over (order by discount) - 1) / {{ levels }}e0, {{ memory }}) as probability
    from ({{ menu() }}) as menu
),

design as (
    select
        max(discount) - min(discount) as menu_span,
        sum(probability * discount * discount) - power(sum(probability * discount), 2) as reference_variance
    from reference_levels
),

recent_days as (
    select day from {{ ref('closed_days') }}
    where day >= {{ days_before_decision(27 + setting('response_days')) }}
),

pace as (
    select
        count(*) / (
            select {{ days_between('min(recent_days.day)', 'max(recent_days.day)') }} + 1e0 from recent_days
        ) as daily_purchases
    from {{ ref('coupon_responses') }} as responses
    inner join recent_days on responses.day = recent_days.day
),

so_far as (
    select
        coalesce(max(purchases), 0) as purchases,
        max(case when purchases >= 30 then rate_change_std_error end) as std_error_per_point
    from {{ ref('reference_correlation') }}
    where metric = 'max' and memory_days = {{ memory }}
),

-- 3.42 standard errors give 80% power at the 0.5% level at which each of ten memories is tested.
-- Data that had this power and still left the question open must double.
needs as (
    select
        design.menu_span,
        so_far.purchases,
        greatest(
            power(3.42e0 * design.menu_span / {{ smallest_reference_effect() }}, 2) * greatest(
                1 / design.reference_variance,
                coalesce(so_far.purchases * power(100 * so_far.std_error_per_point, 2), 0)
            ),
            2 * so_far.purchases
        ) as purchases_needed,
        -- The first days of a cohort's 28 have no randomised memory yet.
        nullif(pace.daily_purchases, 0) * (28 - {{ memory }}) / 28 as usable_daily_purchases
    from design
    cross join pace
    cross join so_far
)

select
    menu_span,
    purchases,
    purchases_needed,
    ceil(1000 * (purchases_needed - purchases) / usable_daily_purchases / 90) / 1000e0 as share_for_90_days,
    ceil((purchases_needed - purchases) / usable_daily_purchases) as days_at_full_share
from needs
