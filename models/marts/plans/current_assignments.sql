{{ config(materialized='view') }}

with assignments as (
    select * from {{ source('ledger', 'assignments') }}
),

live_runs as (
    select run_id from {{ source('ledger', 'allocation_runs') }}
    where status = 'live'
)

select
    assignments.run_id,
    assignments.decision_date,
    assignments.customer_key,
    assignments.customer_id,
    assignments.discount,
    assignments.purchase_probability,
    assignments.propensity,
    assignments.reason,
    assignments.alpha,
    assignments.beta,
    assignments.allowed_coupons,
    assignments.future_value,
    assignments.bend_1,
    assignments.bend_2,
    assignments.bend_3,
    assignments.repeat_trait,
    assignments.basket_trait,
    assignments.redemption_trait,
    assignments.size_trait,
    {{ offer_name('assignments') }} as offer,
    assignments.stratum
from assignments
inner join live_runs on assignments.run_id = live_runs.run_id
left join {{ source('ledger', 'withheld') }} as withheld
    on
        assignments.run_id = withheld.run_id and assignments.customer_key = withheld.customer_key
        and withheld.reason = 'opted_out'
where withheld.run_id is null
