{{ config(materialized='ephemeral') }}

with latest_run as (
    select * from {{ ref('daily_plans') }}
    order by decision_date desc
    limit 1
),

latest_month as (
    select * from {{ ref('monthly_results') }}
    where verdict is not null
    order by month desc
    limit 1
)

select
    'plan_does_worse' as check_name,
    'model' as subject,
    'serious' as severity,
    'The plan for ' || {{ as_text('decision_date') }} || ' measures ' || {{ as_percent('-measured_lift') }}
    || ' worse than treating all alike, on the random coupons of ' || {{ as_text('measured_from') }} || ' to '
    || {{ as_text('measured_through') }} || '.' as finding,
    'Allocate with `--policy flat` until `promocycle build --retrain` and a dry run give another verdict.' as remedy
from latest_run
where verdict = 'worse'
union all
select
    'holdout_does_better' as check_name,
    'holdout' as subject,
    'serious' as severity,
    'Since ' || {{ as_text('latest_month.holdout_since') }} || ', personalised coupons have earned '
    || {{ as_whole('-latest_month.gain_to_date') }} || ' less than treating all alike would have, by the holdout. '
    || 'That is more than chance explains.' as finding,
    'Allocate with `--policy flat`, or with `--policy long-run` if coupons lower later purchases.' as remedy
from latest_month
inner join latest_run on latest_run.holdout_customers > 0
where latest_month.verdict = 'worse'
