-- depends_on: {{ ref('checked_settings') }}

with source as (
    {{ raw_input('carts') }}
)

select
    customer_id,
    snapshot_at,
    items,
    value,
    sale_discount,
    {{ business_day('snapshot_at') }} as day,
    {{ customer_key('customer_id') }} as customer_key
from source
