-- depends_on: {{ ref('checked_settings') }}

with source as (
    {{ raw_input('calendar') }}
)

select
    day,
    event,
    demand
from source
