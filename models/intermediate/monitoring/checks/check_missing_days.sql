{{ config(materialized='ephemeral') }}

with activity as (
    select days.*
    from {{ ref('feed_activity') }} as days
    inner join {{ ref('feed_starts') }} as starts on days.feed = starts.feed and days.day >= starts.first_day
),

spans as (
    select
        feed,
        min(day) as first_day,
        max(day) as last_day
    from activity
    group by feed
),

window_days as (
    select {{ add_days(decision_date(), '-ages.n') }} as day
    from ({{ integers(1, setting('training_days') + setting('response_days')) }}) as ages
),

calendar as (
    select
        spans.feed,
        window_days.day,
        coalesce(activity.row_count, 0) as row_count,
        {{ day_of_week('window_days.day') }} as weekday
    from spans
    inner join window_days on window_days.day between spans.first_day and spans.last_day
    left join activity on spans.feed = activity.feed and window_days.day = activity.day
),

-- A day is judged by the same weekday, so a shop that closes on Sundays is not missing them.
expectations as (
    select
        *,
        avg(row_count) over (partition by feed, weekday) as usual_rows,
        avg(case when row_count > 0 then 1e0 else 0e0 end) over (partition by feed, weekday) as active_share,
        lag(row_count) over (partition by feed, weekday order by day) as rows_a_week_before,
        max(case when row_count > 0 then day end) over (partition by feed order by day) as gap_after
    from calendar
),

gaps as (
    select
        *,
        sum(case when row_count = 0 then usual_rows end) over (partition by feed, gap_after) as rows_lost
    from expectations
),

missing as (
    select * from gaps
    where
        case
            when row_count > 0
                then
                    feed = 'orders'
                    and least(usual_rows, coalesce(rows_a_week_before, 0)) >= greatest(100, 10 * row_count)
            -- Mail goes out in campaigns: only a weekday that usually has some can be missed.
            when feed in ('coupons', 'email_events') then rows_lost >= 12 and active_share > 0.6
            else rows_lost >= 12 and usual_rows > 0
        end
)

select
    'missing_days' as check_name,
    feed as subject,
    case feed when 'orders' then 'serious' else 'warning' end as severity,
    'The ' || feed || ' feed is empty, or nearly, on ' || {{ day_range('day') }} || '. '
    || case feed
        when 'orders' then 'The model learns that nobody bought then.'
        else 'Features count no activity then.'
    end as finding,
    'Export ' || feed || ' for that time again and load it. If nothing happened then, ignore this.' as remedy
from missing
group by feed
