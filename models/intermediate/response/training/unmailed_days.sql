{%- set plan = planned_training() -%}

with deliberate as (
    select count(*) as purchases from {{ ref('coupon_responses') }}
    where {{ plan.is_due }} and discount = 0 and day between {{ plan.first_day }} and {{ plan.last_day }}
),

audience as (
    select count(*) as customers from {{ ref('audience') }}
    where {{ plan.is_due }} and is_contactable
)

select
    days.day,
    greatest(audience.customers - days.sends, 0) as customers
from {{ ref('mailing_days') }} as days
cross join deliberate
cross join audience
where
    {{ plan.is_due }}
    and {{ (setting('discounts')[0] == 0 and setting('estimator') != 'paper') | lower }}
    and days.day between {{ plan.first_full_day }} and {{ plan.last_day }}
    and days.zeros < 0.002 * days.sends
    -- This many are better evidence, and enough.
    and deliberate.purchases < 2000
