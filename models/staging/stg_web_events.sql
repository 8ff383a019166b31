-- depends_on: {{ ref('checked_settings') }}

with source as (
    {{ raw_input('web_events') }}
)

select
    customer_id,
    event_at,
    event_type,
    {{ business_day('event_at') }} as day,
    {{ customer_key('customer_id') }} as customer_key
from source
