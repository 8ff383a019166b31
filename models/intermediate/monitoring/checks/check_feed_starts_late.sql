{{ config(materialized='ephemeral') }}

with feeds as (
    select
        days.feed,
        starts.first_day,
        sum(days.row_count) / ({{ days_between('starts.first_day', 'max(days.day)') }} + 1e0) as daily_rows
    from {{ ref('feed_activity') }} as days
    inner join {{ ref('feed_starts') }} as starts on days.feed = starts.feed and days.day >= starts.first_day
    where days.feed <> 'coupons'
    group by days.feed, starts.first_day
),

training as (
    select min(day) as first_day
    from {{ ref('closed_days') }}
    where day >= {{ days_before_decision(setting('training_days') + setting('response_days')) }}
),

delays as (
    select
        feeds.*,
        training.first_day as needed_from,
        {{ days_between('feeds.first_day', days_before_decision(setting('response_days'))) }} as days_covered,
        {{ days_between('training.first_day', 'feeds.first_day') }} as days_late
    from feeds
    cross join training
)

select
    'feed_starts_late' as check_name,
    feed as subject,
    case feed when 'orders' then 'serious' else 'warning' end as severity,
    'The ' || feed || ' feed starts on ' || {{ as_text('first_day') }} || ', but training reads coupons from '
    || {{ as_text('needed_from') }} || '. '
    || case feed
        when 'orders' then 'The model learns that nobody bought in between, and underestimates the spend.'
        else 'Its features are empty in between, which blurs what the model learns from them.'
    end as finding,
    'Load ' || feed || ' from ' || {{ as_text('needed_from') }} || ', or set training_days to at most '
    || {{ as_whole('greatest(1, days_covered)') }} || '.' as remedy
from delays
where days_late * daily_rows >= 12 and (feed = 'orders' or days_late >= 7)
