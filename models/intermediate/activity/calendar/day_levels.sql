with counts as (
    select * from {{ ref('buyer_counts') }}
),

usual as (
    select
        comparable.day,
        median(counts.buyers) as usual_buyers,
        count(case when comparable.peer_day < comparable.day then 1 end) as earlier_peers
    from {{ ref('comparable_days') }} as comparable
    inner join counts on comparable.peer_day = counts.day
    group by comparable.day
    having count(*) >= 2
)

select
    usual.day,
    calendar.event,
    usual.earlier_peers,
    {{ as_double('usual.usual_buyers') }} as usual_buyers,
    coalesce(counts.buyers, 0) as buyers
from usual
left join counts on usual.day = counts.day
left join {{ ref('stg_calendar') }} as calendar on usual.day = calendar.day
