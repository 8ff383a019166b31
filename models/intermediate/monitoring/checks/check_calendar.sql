{{ config(materialized='ephemeral') }}

select
    'undeclared_spike' as check_name,
    {{ as_text('first_day') }} as subject,
    'warning' as severity,
    case
        when first_day = last_day then 'On ' || {{ as_text('first_day') }}
        else 'From ' || {{ as_text('first_day') }} || ' to ' || {{ as_text('last_day') }}
    end
    || ' there were ' || {{ as_text('cast(demand as decimal(18, 1))') }} || ' times as many buyers as usual, and the '
    || 'calendar names no event. It is treated as a past one: training and forecasts leave it out.' as finding,
    'If it was an event, load it as `calendar` with its next date, so that the budget is ready for it. '
    || 'If the rise lasts, forecasts will follow it by themselves.' as remedy
from {{ ref('demand_spikes') }}
where last_day >= {{ days_before_decision(35) }}
union all
select
    'event_demand_unknown' as check_name,
    event as subject,
    'warning' as severity,
    'Nothing says how busy ' || event || ' (' || {{ day_range('day') }} || ') will be: it has no `demand`, and no '
    || 'earlier event of that name is in the orders. It is planned for as ordinary days.' as finding,
    'Load the calendar again with its `demand` (2 is twice an ordinary day), or with the days it last fell on.'
        as remedy
from {{ ref('event_days') }}
where not is_known and day between {{ decision_date() }} and {{ days_before_decision(-30 - setting('response_days')) }}
group by event
