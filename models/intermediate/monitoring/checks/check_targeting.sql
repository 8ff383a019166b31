{{ config(materialized='ephemeral') }}

{%- set first_day = days_before_decision(setting('training_days') + setting('response_days')) %}

with variety as (
    select count(distinct discount) as discounts from {{ ref('coupon_day_totals') }}
    where day >= {{ first_day }}
),

habit as (
    select {{ safe_divide('sum(repeat_share * customers_read)', 'sum(customers_read)') }} as repeat_share
    from {{ ref('coupon_repeats') }}
),

experiments as (
    select count(*) as purchases from {{ ref('coupon_responses') }}
    where day >= {{ first_day }} and is_randomized
),

causes as (
    select
        experiments.purchases,
        case
            when variety.discounts = 1 then 'Everyone has been sent the same coupon'
            when habit.repeat_share >= 0.98 then 'Customers nearly always get the coupon they got before'
            when serving.discount_r2 >= 0.95
                then 'Features explain ' || {{ as_percent('serving.discount_r2') }} || ' of who got which coupon'
        end as cause
    from variety
    cross join habit
    cross join experiments
    cross join {{ ref('model_status') }} as serving
)

select
    'coupons_too_targeted' as check_name,
    'coupons' as subject,
    'serious' as severity,
    cause || ', and ' || {{ as_whole('purchases') }} || ' purchases came with a randomised coupon. '
    || 'So the effect of a larger coupon cannot be told from differences between customers.' as finding,
    'Raise exploration_share until 100 or more purchases come with a randomised coupon. '
    || 'Without a model, use `promocycle allocate --explore-only`.' as remedy
from causes
where cause is not null and purchases < 100
