{{ config(materialized='ephemeral') }}

with active_days as (
    select
        *,
        {{ day_number('day') }} - lag({{ day_number('day') }}) over (partition by feed order by day) - 1 as pause,
        row_number() over (partition by feed order by day desc) as recency
    from {{ ref('feed_activity') }}
),

pauses as (
    select
        *,
        row_number() over (partition by feed order by pause desc) as pause_rank
    from active_days
    where recency <= 28 and pause is not null
),

-- The second longest pause is the feed's habit; the longest may have been an outage.
habits as (
    select
        feed,
        {{ days_between('max(day)', decision_date()) }} - 1 as silent_days,
        max(case when pause_rank = 2 then pause end) as usual_pause,
        avg(row_count) as usual_rows
    from pauses
    group by feed
),

-- A thin feed has empty days by chance.
stopped as (
    select
        feeds.feed,
        feeds.last_day,
        feeds.is_lagging
    from {{ ref('feed_status') }} as feeds
    left join habits on feeds.feed = habits.feed
    where feeds.is_lagging or (habits.silent_days - habits.usual_pause) * habits.usual_rows >= 10
)

select
    'feed_stopped' as check_name,
    feed as subject,
    case when is_lagging or feed = 'orders' then 'serious' else 'warning' end as severity,
    'The ' || feed || ' feed has no rows after ' || {{ as_text('last_day') }}
    || ', though it had not been pausing so long. Customers look less active than they are.' as finding,
    'Load ' || feed || ' through ' || {{ as_text(days_before_decision(1)) }}
    || ', then build. If the export is empty, check the job that writes it.' as remedy
from stopped
