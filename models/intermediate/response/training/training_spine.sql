{%- set plan = planned_training() -%}
{%- set columns = 'customer_key, day, discount, propensity, is_randomized' -%}

with purchases as (
    select {{ columns }}
    from {{ ref('coupon_responses') }}
    where
        {{ plan.is_due }}
        and day between {{ plan.first_day }} and {{ plan.last_day }}
        and (is_randomized or day >= {{ plan.first_full_day }})
),

-- A coupon that led to a purchase is here twice; its copy without one is dropped below, after the thinning.
candidates as (
    select {{ columns }}, 1 as purchased from purchases
    union all
    select {{ columns }}, 0 as purchased
    from {{ ref('coupon_days') }}
    where {{ plan.is_due }} and day between {{ plan.first_full_day }} and {{ plan.last_day }}
    union all
    select {{ columns }}, 0 as purchased
    from {{ ref('randomized_days') }}
    where {{ plan.is_due }} and day >= {{ plan.first_day }} and day < {{ plan.first_full_day }}
),

rated as (
    select
        candidates.*,
        case when candidates.is_randomized then rates.randomized_rate else rates.other_rate end
        * case when candidates.purchased = 1 then 1 else rates.non_purchase_factor end as keep_rate
    from candidates
    cross join {{ ref('sampling_rates') }} as rates
),

sampled as (
    select * from rated
    where {{ stable_uniform('customer_key', day_number('day') ~ ' + 7000003') }} < keep_rate
)

select
    sampled.customer_key,
    sampled.day as decision_date,
    sampled.discount,
    sampled.purchased,
    sampled.propensity,
    coalesce(sampled.is_randomized, false) as is_randomized,
    1 / sampled.keep_rate as weight
from sampled
left join purchases on sampled.customer_key = purchases.customer_key and sampled.day = purchases.day
where sampled.purchased = 1 or purchases.day is null
