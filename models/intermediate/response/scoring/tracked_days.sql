with training_days as (
    select
        day,
        sum(weight * discount * purchased) as observed,
        sum(weight * discount * probability) as expected,
        -- Chance decides who buys, and which rows were sampled.
        sum(weight * discount * discount * probability * (1 + (weight - 2) * probability)) as variance
    from {{ ref('held_out_outcomes') }}
    group by day
),

planned as (
    select
        runs.decision_date as day,
        sum(coupons.customers) as customers,
        sum(coupons.expected_orders * coupons.discount / exp(coalesce(runs.alpha_shift, 0))) as expected,
        sum(coupons.expected_orders * coupons.discount * coupons.discount / exp(coalesce(runs.alpha_shift, 0)))
            as variance
    from {{ source('ledger', 'allocation_runs') }} as runs
    inner join {{ ref('current_model') }} as serving on runs.model_id = serving.model_id
    inner join {{ source('ledger', 'allocation_coupons') }} as coupons on runs.run_id = coupons.run_id
    inner join {{ ref('closed_days') }} as closed on runs.decision_date = closed.day
    where runs.status = 'live' and coupons.discount > 0 and coupons.expected_orders > 0
    group by runs.decision_date
),

sent as (
    select
        day,
        sum(assigned_sends - differing_sends) as as_planned
    from {{ ref('coupon_day_totals') }}
    where discount > 0
    group by day
),

bought as (
    select
        responses.day,
        sum(responses.discount) as observed
    from {{ ref('coupon_responses') }} as responses
    inner join planned on responses.day = planned.day
    where responses.reason is not null
    group by responses.day
)

select
    day,
    observed,
    expected,
    variance
from training_days
union all
select
    planned.day,
    coalesce(bought.observed, 0) as observed,
    planned.expected * sent.as_planned / planned.customers as expected,
    planned.variance * sent.as_planned / planned.customers as variance
from planned
inner join sent on planned.day = sent.day
left join bought on planned.day = bought.day
-- Those left out of a send may differ from the rest, so a day that was far from its plan says little.
where sent.as_planned >= 0.9 * planned.customers
