{{ config(materialized='ephemeral') }}

with days as (
    select
        totals.day,
        max(runs.customers) as customers,
        sum(totals.assigned_sends) as assigned_sends,
        sum(totals.differing_sends) as differing_sends,
        sum(totals.stand_ins) as stand_ins
    from {{ ref('coupon_day_totals') }} as totals
    inner join {{ source('ledger', 'allocation_runs') }} as runs on totals.day = runs.decision_date
    where runs.status = 'live' and totals.day >= {{ days_before_decision(28) }}
    group by totals.day
)

select
    'sends_differ' as check_name,
    'coupons' as subject,
    case
        when max(day >= {{ days_before_decision(7) }} and differing_sends > 0.05 * assigned_sends) then 'serious'
        else 'warning'
    end as severity,
    {{ as_whole('sum(differing_sends)') }} || ' of ' || {{ as_whole('sum(assigned_sends)') }}
    || ' coupons were sent with another discount than assigned, on ' || {{ day_range('day') }}
    || '. The budget holds only for what was assigned.' as finding,
    'Check that the email platform reads the file of the right day, and that no other campaign overrides it.' as remedy
from days
where differing_sends > 0
having count(*) > 0

union all

select
    'run_partly_sent' as check_name,
    'coupons' as subject,
    'warning' as severity,
    'Loaded coupons cover ' || {{ as_whole('sum(assigned_sends)') }} || ' of ' || {{ as_whole('sum(customers)') }}
    || ' assignments on ' || {{ day_range('day') }} || '. The other customers count as not mailed.' as finding,
    'Load the rest of the send log. If they were not mailed, as after a bounce, ignore this.' as remedy
from days
where stand_ins = 0 and assigned_sends < customers
having count(*) > 0
