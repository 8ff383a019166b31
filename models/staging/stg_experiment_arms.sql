-- depends_on: {{ ref('checked_settings') }}

with source as (
    {{ raw_input('experiment_arms') }}
)

select
    experiment,
    customer_id,
    arm,
    starts_on,
    ends_on,
    planned_share,
    {{ customer_key('customer_id') }} as customer_key
from source
