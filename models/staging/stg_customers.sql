-- depends_on: {{ ref('checked_settings') }}

with source as (
    {{ raw_input('customers', keeps_others=true) }}
)

select
    customer_id,
    {%- for name, table in own_columns().items() if table == 'customers' %}
        {{ adapter.quote(name) }} as {{ adapter.quote('column_' ~ name) }},
    {%- endfor %}
    joined_on,
    email,
    coalesce(is_contactable, true) as is_contactable,
    {{ customer_key('customer_id') }} as customer_key
from source
