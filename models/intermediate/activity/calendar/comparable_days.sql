with counts as (
    select * from {{ ref('buyer_counts') }}
),

calendar as (
    select * from {{ ref('stg_calendar') }}
),

-- A shop that was closed for an event has no buyers that day.
days as (
    select day from counts
    union distinct
    select day from calendar
    where day between (select min(counts.day) from counts) and (select max(counts.day) from counts)
),

peers as (
    select day from counts
    where day not in (select calendar.day from calendar)
),

pairs as (
    select
        days.day,
        peers.day as peer_day,
        {{ days_between('peers.day', 'days.day') }} as age
    from days
    inner join peers on {{ day_of_week('days.day') }} = {{ day_of_week('peers.day') }}
    where peers.day <> days.day and abs({{ days_between('peers.day', 'days.day') }}) <= 182
),

-- The weeks before come first, so that a day's level stands as later days arrive.
ranked as (
    select
        *,
        row_number() over (
            partition by day order by case when age > 0 then age else 56 - age end, peer_day
        ) as nearness
    from pairs
)

select
    day,
    peer_day
from ranked
where nearness <= 8
