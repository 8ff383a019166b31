-- depends_on: {{ ref('checked_settings') }}

with source as (
    {{ raw_input('customer_signals', keeps_others=true) }}
)

select
    *,
    {{ customer_key('customer_id') }} as customer_key
from source
