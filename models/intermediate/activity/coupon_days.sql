{{ config(materialized='daily', looks_ahead=false, batched_by='coupons', sort_by='day, customer_key') }}

with sent as (
    -- Of several coupons on one day the largest counts, with its flags.
    select
        customer_key,
        day,
        max(discount) as discount,
        max(case when is_free_shipping then discount end) = max(discount) as is_free_shipping,
        max(case when is_stackable then discount end) = max(discount) as is_stackable,
        bool_and(is_randomized) as is_randomized,
        min(propensity) as propensity
    from {{ ref('stg_coupons') }}
    where {{ in_batch('day') }} and day < {{ decision_date() }}
    group by customer_key, day
),

assigned as (
    select
        customer_key,
        decision_date as day,
        discount,
        propensity,
        reason
    from {{ source('ledger', 'assignments') }}
    where
        {{ in_batch('decision_date') }}
        and decision_date < {{ decision_date() }}
        and run_id in (
            select runs.run_id from {{ source('ledger', 'allocation_runs') }} as runs
            where runs.status = 'live'
        )
),

paired as (
    select
        sent.discount as sent_discount,
        assigned.discount as assigned_discount,
        sent.is_free_shipping,
        sent.is_stackable,
        sent.is_randomized,
        sent.propensity as sent_propensity,
        assigned.propensity as assigned_propensity,
        assigned.reason,
        coalesce(sent.customer_key, assigned.customer_key) as customer_key,
        coalesce(sent.day, assigned.day) as day,
        sent.discount is null or abs(sent.discount - assigned.discount) < 1e-9 as is_as_assigned
    from sent
    full outer join assigned on sent.customer_key = assigned.customer_key and sent.day = assigned.day
),

-- A day has one live run. Its assignments stand in until a coupon is loaded for one of its customers.
covered_days as (
    select distinct day from paired
    where sent_discount is not null and assigned_discount is not null
)

select
    paired.customer_key,
    paired.day,
    paired.assigned_discount,
    coalesce(paired.sent_discount, paired.assigned_discount) as discount,
    coalesce(paired.is_free_shipping, false) as is_free_shipping,
    coalesce(paired.is_stackable, false) as is_stackable,
    coalesce(paired.is_randomized or (paired.is_as_assigned and paired.reason = 'exploration'), false)
        as is_randomized,
    case when paired.is_as_assigned then paired.assigned_propensity else paired.sent_propensity end as propensity,
    case when paired.is_as_assigned then paired.reason end as reason,
    paired.sent_discount is null as is_stand_in
from paired
left join covered_days on paired.day = covered_days.day
where paired.sent_discount is not null or covered_days.day is null
