-- depends_on: {{ ref('checked_settings') }}

with source as (
    {{ raw_input(
        'carts',
        required={'customer_id': 'text', 'snapshot_at': 'instant', 'items': 'number', 'value': 'number'},
        optional={'sale_discount': 'number'}
    ) }}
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
