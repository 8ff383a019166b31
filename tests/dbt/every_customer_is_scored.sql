{{ config(tags=['guard']) }}

with scores as (
    select
        count(*) as customers,
        count(case when abs(alpha) < 1e30 and abs(beta) < 1e30 then 1 end) as finite
    from {{ ref('scored_customers') }}
)

select scores.*
from scores
cross join {{ ref('current_model') }}
where scores.finite != scores.customers or scores.customers != (select count(*) from {{ ref('audience') }})
