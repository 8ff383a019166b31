{{ config(materialized='ephemeral') }}

with withheld as (
    select
        run_id,
        count(*) as customers
    from {{ source('ledger', 'withheld') }}
    group by run_id
),

days as (
    select
        totals.day,
        max(runs.customers - coalesce(withheld.customers, 0)) as customers,
        sum(totals.assigned_sends) as assigned_sends,
        sum(totals.differing_sends) as differing_sends,
        sum(totals.stray_sends) as stray_sends,
        sum(totals.stand_ins) as stand_ins
    from {{ ref('coupon_day_totals') }} as totals
    inner join {{ source('ledger', 'allocation_runs') }} as runs on totals.day = runs.decision_date
    left join withheld on runs.run_id = withheld.run_id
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

union all

select
    'stray_sends' as check_name,
    'coupons' as subject,
    'warning' as severity,
    'Coupons are loaded for only ' || {{ as_whole('sum(stray_sends)') }} || ' of ' || {{ as_whole('sum(customers)') }}
    || ' assignments on ' || {{ day_range('day') }}
    || '. That is no send log, so all the assignments count as sent.' as finding,
    'Load the whole send log, or void a run that never went out. Welcome coupons and the like need nothing.' as remedy
from days
where stray_sends > 0
having count(*) > 0
