{{ config(materialized='ephemeral') }}

{%- set plan = planned_training() -%}
{%- set columns = 'customer_key, day, discount, offer, fixed_amount, propensity, is_randomized, reason' %}

with purchases as (
    select * from {{ ref('training_responses') }}
),

-- A coupon that led to a purchase is here twice; its copy without one is dropped below, after the thinning.
candidates as (
    select {{ columns }}, is_unmailed, 1 as purchased from purchases
    union all
    select {{ columns }}, false as is_unmailed, 0 as purchased
    from {{ ref('coupon_days') }}
    where {{ plan.is_due }} and day between {{ plan.first_full_day }} and {{ plan.last_day }}
    union all
    select {{ columns }}, false as is_unmailed, 0 as purchased
    from {{ ref('randomized_days') }}
    where {{ plan.is_due }} and day >= {{ plan.first_day }} and day < {{ plan.first_full_day }}
    union all
    -- Everyone, for now: `training_spine` keeps those who had no coupon.
    select
        audience.customer_key,
        days.day,
        0e0 as discount,
        {{ no_coupon_name() }} as offer,
        {{ as_double('null') }} as fixed_amount,
        {{ as_double('null') }} as propensity,
        false as is_randomized,
        {{ as_text('null') }} as reason,
        true as is_unmailed,
        0 as purchased
    from {{ ref('audience') }} as audience
    cross join {{ ref('unmailed_days') }} as days
    where {{ plan.is_due }}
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
),

planned as (
    select
        assignments.customer_key,
        assignments.decision_date as day,
        assignments.stratum
    from {{ source('ledger', 'assignments') }} as assignments
    where
        {{ plan.is_due }} and assignments.decision_date >= {{ plan.first_day }} and assignments.stratum is not null
        and assignments.run_id in (
            select runs.run_id from {{ source('ledger', 'allocation_runs') }} as runs
            where runs.status = 'live'
        )
)

select
    sampled.customer_key,
    sampled.day as decision_date,
    sampled.discount,
    sampled.offer,
    sampled.fixed_amount,
    sampled.purchased,
    sampled.propensity,
    sampled.reason,
    planned.stratum,
    sampled.is_unmailed,
    coalesce(sampled.is_randomized, false) as is_randomized,
    1 / sampled.keep_rate as weight,
    coalesce(purchases.orders, 0) as orders,
    coalesce(purchases.gross_amount, 0) as gross_amount,
    case when sampled.purchased = 1 then purchases.coupon_amount else 0 end as coupon_amount
from sampled
cross join {{ ref('usual_limits') }} as limits
left join {{ ref('stray_customers') }} as strays on sampled.customer_key = strays.customer_key
left join planned
    on sampled.customer_key = planned.customer_key and sampled.day = planned.day and sampled.reason is not null
left join purchases
    on
        sampled.customer_key = purchases.customer_key
        and sampled.day = purchases.day
        and sampled.is_unmailed = purchases.is_unmailed
where
    (sampled.purchased = 1 or purchases.day is null)
    and strays.customer_key is null
    and sampled.day in (select ordinary.day from {{ ref('ordinary_days') }} as ordinary)
    and sampled.discount <= limits.largest_discount
