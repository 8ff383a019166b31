with days as (
    select day from {{ ref('coupon_day_totals') }}
    union distinct
    select {{ add_days(decision_date(), 'ahead.n') }} as day from ({{ integers(0, 30) }}) as ahead
),

windows as (
    select
        days.day,
        min(events.event) as first_event,
        max(events.event) as last_event,
        min(case when not events.is_known then events.event end) as unknown_event,
        1 + coalesce(sum(ages.order_share * (events.demand - 1)), 0) as demand,
        coalesce(sum(case when not events.is_known then ages.order_share end), 0) as unknown_share
    from days
    cross join {{ ref('response_ages') }} as ages
    left join {{ ref('event_days') }} as events on events.day = {{ add_days('days.day', 'ages.age') }}
    group by days.day
),

-- Where nearly every mailing meets an event, too few would be left to learn from. Their usual level is then ordinary.
habit as (
    select
        median(windows.demand) as demand,
        coalesce(count(windows.first_event) > 0.75 * count(*), false) as is_crowded
    from windows
    inner join {{ ref('closed_days') }} as closed on windows.day = closed.day
    inner join {{ ref('mailing_days') }} as mailed on windows.day = mailed.day
    where windows.day >= {{ days_before_decision([setting('training_days'), 182] | max) }}
),

related as (
    select
        windows.*,
        habit.is_crowded,
        windows.demand / case when habit.is_crowded then habit.demand else 1 end as relative_demand
    from windows
    cross join habit
)

select
    day,
    unknown_event,
    case when first_event = last_event then first_event else first_event || ' and ' || last_event end as event,
    round(relative_demand, 4) as demand,
    -- An assumption: an event is harder to foresee the larger it is, and hardest if nothing is known of it.
    round(0.2 * abs(ln(relative_demand)) + 0.5 * unknown_share, 4) as demand_error,
    case when is_crowded then abs(ln(relative_demand)) > 0.25 else first_event is not null end as is_set_aside
from related
