{{ config(materialized='ephemeral') }}

with latest_days as (
    select * from {{ ref('budget_tracking') }}
    where
        redeemed_discount is not null and expected_discount is not null and customers_sent >= 0.95 * customers
        and day >= {{ days_before_decision(6 + setting('response_days')) }}
)

select
    'spend_off_forecast' as check_name,
    'budget' as subject,
    'warning' as severity,
    'Customers redeemed ' || {{ as_whole('sum(redeemed_discount)') }} || ' against an expected '
    || {{ as_whole('sum(expected_discount)') }} || ' on ' || {{ day_range('day') }}
    || ', further off than chance explains.' as finding,
    'If demand has changed, run `promocycle build --retrain`; until the forecast follows, adjust the budget.' as remedy
from latest_days
having
    sum(expected_orders) >= 30
    and abs(sum(redeemed_discount) - sum(expected_discount))
    > greatest(0.1 * sum(expected_discount), 3 * sqrt(sum(power(redeemed_std_error, 2))))
