{{ config(materialized='view') }}

-- All orders until the next run count, so one that a coupon only brought forward is no gain.
{%- set longest = add_days('decision_date', [setting('response_days'), 28] | max) %}

with runs as (
    select
        run_id,
        decision_date,
        customers,
        holdout_customers,
        coalesce(expected_gain, 0) + coalesce(later_gain, 0) as expected_gain,
        least(lead(decision_date) over (order by decision_date), {{ longest }}) as next_day
    from {{ source('ledger', 'allocation_runs') }}
    where status = 'live'
)

select * from runs
where holdout_customers > 0 and holdout_customers < customers
