{{ config(materialized='view') }}

with runs as (
    select * from {{ source('ledger', 'allocation_runs') }}
)

select
    decision_date,
    run_id,
    policy,
    objective,
    experiment,
    customers,
    explored_customers,
    excluded_customers,
    budget,
    shadow_price,
    expected_orders,
    expected_discount,
    discount_low,
    discount_high,
    expected_revenue,
    expected_discount / nullif(customers, 0) as expected_discount_per_customer,
    expected_revenue / nullif(customers, 0) as expected_revenue_per_customer,
    best_flat_discount,
    best_flat_spend,
    best_flat_revenue,
    expected_revenue - best_flat_revenue as gain_over_flat,
    expected_revenue / nullif(best_flat_revenue, 0) - 1 as lift_over_flat,
    rules_cost,
    notices,
    holdout_customers,
    equal_spend_revenue,
    equal_spend_discount,
    expected_gain,
    expected_lift,
    later_gain,
    measured_lift,
    measured_lift_low,
    measured_lift_high,
    measured_from,
    measured_through,
    verdict,
    monthly_budget,
    month_spent,
    month_committed,
    month_left,
    month_sends_left,
    event,
    event_demand
from runs
where status = 'live'
