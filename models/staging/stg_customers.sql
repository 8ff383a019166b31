-- depends_on: {{ ref('checked_settings') }}

with source as (
    {{ raw_input('customers') }}
)

select
    customer_id,
    joined_on,
    email,
    coalesce(is_contactable, true) as is_contactable,
    {{ customer_key('customer_id') }} as customer_key
from source
