{{ config(materialized='view') }}

with days as (
    select
        *,
        {{ day_number('day') }} as day_number
    from {{ ref('feed_activity') }}
),

gaps as (
    select
        feed,
        day,
        day_number - lag(day_number) over (partition by feed order by day_number) - 1 as empty_days,
        sum(row_count) over (partition by feed order by day_number) - row_count as rows_before,
        sum(row_count) over (
            partition by feed order by day_number range between current row and 27 following
        ) / least(28e0, max(day_number) over (partition by feed) - day_number + 1) as daily_rows_after
    from days
)

-- Rows are strays if they are under a twentieth of what the gap after them should have held.
select
    feed,
    max(day) as first_day
from gaps
where empty_days is null or rows_before <= 0.05 * empty_days * daily_rows_after
group by feed
