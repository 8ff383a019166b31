select
    cycle_rank,
    cycle,
    day_of_cycle,
    discount
from {{ ref('planned_cycles') }}
