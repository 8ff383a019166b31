{%- set planned_gross = '(coupons.expected_revenue + coupons.expected_discount)' -%}
{%- set face_shift = 'runs.demand_shift + case when coupons.fixed_amount is null then runs.basket_shift else 0 end' -%}

with training_days as (
    select
        outcomes.day,
        {{ observed_sums('outcomes', 'weight') }},
        sum(outcomes.weight * outcomes.discount * outcomes.expected_orders) as expected_orders,
        sum(outcomes.weight * outcomes.discount * outcomes.expected_gross) as expected_gross,
        sum(outcomes.weight * {{ face_value('outcomes', 'expected_orders', 'expected_gross') }}) as expected_face,
        sum(outcomes.weight * outcomes.expected_discount) as expected_discount,
        -- Chance decides who buys, and which rows were sampled.
        sum(
            outcomes.weight * outcomes.discount * outcomes.discount * outcomes.expected_orders
            * (1 + (outcomes.weight - 2) * outcomes.probability)
        ) as variance
    from {{ ref('held_out_outcomes') }} as outcomes
    -- The model may be older than the knowledge that a day met an event.
    where outcomes.day in (select ordinary.day from {{ ref('ordinary_days') }} as ordinary)
    group by outcomes.day
),

planned as (
    select
        runs.decision_date as day,
        sum(coupons.customers) as customers,
        -- Each run's own correction is taken out again.
        sum(coupons.discount * coupons.expected_orders / exp(runs.demand_shift)) as expected_orders,
        sum(coupons.discount * {{ planned_gross }} / exp(runs.demand_shift + runs.basket_shift)) as expected_gross,
        sum({{ face_value('coupons', 'coupons.expected_orders', planned_gross) }} / exp({{ face_shift }}))
            as expected_face,
        sum(coupons.expected_discount / exp({{ face_shift }} + runs.redemption_shift)) as expected_discount,
        sum(coupons.discount * coupons.discount * coupons.expected_orders / exp(runs.demand_shift)) as variance
    from {{ source('ledger', 'allocation_runs') }} as runs
    inner join {{ ref('current_model') }} as serving on runs.model_id = serving.model_id
    inner join {{ source('ledger', 'allocation_coupons') }} as coupons on runs.run_id = coupons.run_id
    inner join {{ ref('ordinary_days') }} as closed on runs.decision_date = closed.day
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
        {{ observed_sums('responses') }}
    from {{ ref('usual_responses') }} as responses
    where responses.reason is not null and responses.day in (select planned.day from planned)
    group by responses.day
),

adoption as (
    select min(decision_date) as first_planned_day
    from {{ source('ledger', 'allocation_runs') }}
    where status = 'live' and policy not in ('explore-only', 'flat')
)

select
    training_days.*,
    adoption.first_planned_day
from training_days
cross join adoption
union all
select
    planned.day,
    coalesce(bought.observed_orders, 0) as observed_orders,
    bought.observed_gross,
    bought.observed_face,
    bought.observed_discount,
    planned.expected_orders * sent.as_planned / planned.customers as expected_orders,
    planned.expected_gross * sent.as_planned / planned.customers as expected_gross,
    planned.expected_face * sent.as_planned / planned.customers as expected_face,
    planned.expected_discount * sent.as_planned / planned.customers as expected_discount,
    planned.variance * sent.as_planned / planned.customers as variance,
    adoption.first_planned_day
from planned
cross join adoption
inner join sent on planned.day = sent.day
left join bought on planned.day = bought.day
-- Those left out of a send may differ from the rest, so a day that was far from its plan says little.
where sent.as_planned >= 0.9 * planned.customers
