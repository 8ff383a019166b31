{{ config(materialized='view') }}

with runs as (
    select * from {{ source('ledger', 'allocation_runs') }}
    where status = 'live'
),

sends as (
    select
        day,
        sum(assigned_sends) as assigned_sends,
        sum(stand_ins) as stand_ins
    from {{ ref('coupon_day_totals') }}
    group by day
),

outcomes as (
    select
        sends.day,
        sends.assigned_sends,
        sends.stand_ins,
        coalesce(responses.buyers, 0) as buyers,
        coalesce(responses.gross_amount, 0) as gross_amount,
        case when coalesce(responses.unknown_coupons, 0) = 0 then coalesce(responses.coupon_amount, 0) end as redeemed,
        sqrt(coalesce(responses.coupon_amount_squares, 0)) as redeemed_error
    from sends
    inner join {{ ref('closed_days') }} as closed on sends.day = closed.day
    left join {{ ref('assigned_responses') }} as responses on sends.day = responses.day
)

select
    runs.decision_date as day,
    runs.run_id,
    runs.policy,
    runs.customers,
    cast(outcomes.assigned_sends as bigint) as customers_sent,
    runs.budget,
    runs.expected_discount,
    outcomes.redeemed as redeemed_discount,
    case when outcomes.redeemed is not null then outcomes.redeemed_error end as redeemed_std_error,
    outcomes.redeemed / nullif(runs.expected_discount, 0) as redeemed_to_expected,
    runs.expected_revenue,
    outcomes.gross_amount - outcomes.redeemed as revenue,
    runs.expected_orders,
    outcomes.buyers,
    runs.expected_discount / nullif(runs.customers, 0) as expected_discount_per_customer,
    runs.expected_revenue / nullif(runs.customers, 0) as expected_revenue_per_customer,
    case
        when outcomes.day is null then 'Not known yet: load orders through the end of the response window, then build.'
        when outcomes.redeemed is null then 'Unknown, as orders have no coupon_amount. Load them with it.'
        when outcomes.stand_ins = 0 and outcomes.assigned_sends < runs.customers
            then 'Loaded coupons cover only part of this run.'
    end as note
from runs
left join outcomes on runs.decision_date = outcomes.day
