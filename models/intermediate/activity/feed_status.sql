with days as (
    select * from {{ ref('feed_activity') }}
),

ends as (
    select
        feed,
        min(day) as first_day,
        max(day) as last_day
    from days
    group by feed
),

last_four_weeks as (
    select
        ends.feed,
        ends.first_day,
        ends.last_day,
        least({{ days_between('ends.first_day', 'ends.last_day') }} + 1, 28) as span,
        count(*) as days_with_rows,
        avg(days.row_count) as daily_rows
    from ends
    inner join days on ends.feed = days.feed
    where {{ days_between('days.day', 'ends.last_day') }} < 28
    group by ends.feed, ends.first_day, ends.last_day
),

judged as (
    select
        feed,
        first_day,
        last_day,
        -- In a busy feed one empty day is an outage, not its rhythm.
        span >= 3 and span - days_with_rows <= case when span >= 14 and daily_rows >= 10 then 1 else 0 end
            as is_daily
    from last_four_weeks
)

select
    *,
    is_daily and last_day < {{ days_before_decision(1) }} as is_lagging
from judged
