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
    assignments.future_value
from assignments
inner join live_runs on assignments.run_id = live_runs.run_id
