{{ config(materialized='view') }}

with sends as (
    select
        tracked.*,
        runs.monthly_budget,
        {{ month_of('tracked.day') }} as month
    from {{ ref('budget_tracking') }} as tracked
    inner join {{ source('ledger', 'allocation_runs') }} as runs on tracked.run_id = runs.run_id
),

months as (
    select
        month,
        count(*) as sends,
        count(buyers) as closed_sends,
        min(day) as first_send,
        max(case when buyers is not null then day end) as last_closed_send,
        max(case when monthly_budget is not null then day end) as last_paced_send,
        case when count(budget) = count(*) then sum(budget) end as daily_budgets,
        sum(expected_discount) as expected_discount,
        case when count(redeemed_discount) = count(buyers) then sum(redeemed_discount) end as redeemed_discount,
        case when count(revenue) = count(buyers) then sum(revenue) end as revenue
    from sends
    group by month
)

select
    months.month,
    months.sends,
    months.closed_sends,
    months.first_send,
    months.last_closed_send,
    -- The budgets of paced sends are shares of what was left, and do not add up to anything.
    coalesce(paced.monthly_budget, months.daily_budgets) as budget,
    months.expected_discount,
    months.redeemed_discount,
    months.revenue,
    {{ as_text(text_literal(setting('objective'))) }} as objective,
    own.first_day as measured_from,
    own.last_day as measured_through,
    own.expected_gain,
    own.gain as measured_gain,
    own.gain_low as measured_gain_low,
    own.gain_high as measured_gain_high,
    own.lift as measured_lift,
    own.extra_discount,
    so_far.first_day as holdout_since,
    so_far.gain as gain_to_date,
    so_far.gain_low as gain_to_date_low,
    so_far.gain_high as gain_to_date_high,
    case
        when so_far.gain_low > 0 then 'proven'
        when so_far.gain_high < 0 then 'worse'
        when so_far.month is not null then 'unproven'
    end as verdict,
    cast(
        case when coalesce(so_far.gain_low <= 0 and so_far.gain_high >= 0, true) then so_far.weeks_needed end as int
    ) as weeks_needed,
    case
        when own.month is null
            then
                'No gain is measured: that needs a personalised plan with a holdout_share, '
                || 'and the orders that followed.'
        when own.gain is null then 'Too few orders have followed to measure the gain.'
        when own.is_discount_assumed then 'Some orders have no coupon_amount, and are taken to redeem as others do.'
    end as note
from months
left join sends as paced on months.last_paced_send = paced.day
left join {{ ref('holdout_gains') }} as own on months.month = own.month and own.span = 'month'
left join {{ ref('holdout_gains') }} as so_far on months.month = so_far.month and so_far.span = 'to_date'
