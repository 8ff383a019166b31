{{ config(materialized='view') }}

{% set plan = planned_training() %}
{% set memory = setting('memory_days') %}
{% set days_back = memory + 21 %}

with training_set as (
    select * from {{ ref('training_set') }}
),

first_coupon as (
    select min(day) as day from {{ ref('coupon_day_totals') }}
),

past_coupons as (
    select
        customer_key,
        day,
        discount
    from {{ ref('coupon_days') }}
    where {{ plan.is_due }} and day between {{ add_days(plan.first_day, -days_back) }} and {{ plan.last_day }}
),

aged_coupons as (
    select
        training_set.customer_key,
        training_set.decision_date,
        past_coupons.discount,
        past_coupons.day >= {{ add_days('training_set.decision_date', -memory) }} as is_remembered
    from training_set
    inner join past_coupons
        on
            training_set.customer_key = past_coupons.customer_key
            and training_set.decision_date > past_coupons.day
            and {{ add_days('training_set.decision_date', -days_back) }} <= past_coupons.day
),

memories as (
    select
        customer_key,
        decision_date,
        max(case when is_remembered and discount > 0 then discount end) as best_discount,
        max(case when not is_remembered then discount end) as older_coupon_max,
        min(case when not is_remembered then discount end) as older_coupon_min,
        -- Rounded, as the order of a sum must not change the model.
        round(avg(case when not is_remembered then discount end), 9) as older_coupon_avg
    from aged_coupons
    group by customer_key, decision_date
)

select  -- noqa: AM04
    training_set.*,
    memories.older_coupon_max,
    memories.older_coupon_min,
    memories.older_coupon_avg,
    coalesce(memories.best_discount, {{ as_double(setting('discounts')[0]) }}) as reference
from training_set
cross join first_coupon
cross join {{ ref('usual_limits') }} as limits
left join memories
    on
        training_set.customer_key = memories.customer_key
        and training_set.decision_date = memories.decision_date
-- In the first days of the logs, nobody's reference is known.
where
    training_set.decision_date > {{ add_days('first_coupon.day', memory) }}
    and coalesce(memories.best_discount, 0) <= limits.largest_discount
