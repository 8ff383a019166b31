-- depends_on: {{ ref('checked_settings') }}

with source as (
    {{ raw_input('coupons') }}
)

select
    customer_id,
    sent_on,
    sent_on as day,
    discount,
    propensity,
    coalesce(is_free_shipping, false) as is_free_shipping,
    coalesce(is_stackable, false) as is_stackable,
    coalesce(is_randomized, false) as is_randomized,
    {{ customer_key('customer_id') }} as customer_key
from source
