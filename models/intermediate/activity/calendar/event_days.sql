with levels as (
    select * from {{ ref('day_levels') }}
),

-- "Black Friday 2024" and "black friday 2025" are one event.
named as (
    select
        calendar.day,
        calendar.event,
        calendar.demand as declared,
        levels.buyers / levels.usual_buyers as measured,
        trim(regexp_replace(lower(calendar.event), '20[0-9][0-9]', '')) as kind
    from {{ ref('stg_calendar') }} as calendar
    left join levels on calendar.day = levels.day
),

spells as (
    select
        *,
        {{ day_number('day') }} - row_number() over (partition by kind order by day) as spell
    from named
),

placed as (
    select
        *,
        row_number() over (partition by kind, spell order by day) as place
    from spells
),

earlier as (
    select
        kind,
        place,
        coalesce(measured, declared) as demand
    from placed
    where day < {{ decision_date() }}
),

by_place as (
    select
        kind,
        place,
        avg(demand) as demand
    from earlier
    group by kind, place
),

by_kind as (
    select
        kind,
        avg(demand) as demand
    from earlier
    group by kind
),

events as (
    select
        placed.day,
        placed.event,
        coalesce(placed.measured, placed.declared, by_place.demand, by_kind.demand) as demand,
        placed.measured is not null as is_measured
    from placed
    left join by_place on placed.kind = by_place.kind and placed.place = by_place.place
    left join by_kind on placed.kind = by_kind.kind
    union all
    select
        levels.day,
        'an undeclared spike' as event,
        levels.buyers / levels.usual_buyers as demand,
        true as is_measured
    from levels
    inner join {{ ref('demand_spikes') }} as spikes on levels.day between spikes.first_day and spikes.last_day
    where levels.event is null
)

select
    day,
    event,
    is_measured,
    round(least(greatest(coalesce(demand, 1e0), 0.01e0), 100e0), 6) as demand,
    demand is not null as is_known
from events
