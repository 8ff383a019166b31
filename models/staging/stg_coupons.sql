-- depends_on: {{ ref('checked_settings') }}

with source as (
    {{ raw_input('coupons', private={'_sent_on_as_given': 'timestamp'}) }}
)

select
    customer_id,
    sent_on,
    sent_on as day,
    offer,
    minimum_order,
    propensity,
    nullif(amount_off, 0) as amount_off,
    -- Beside a fixed amount, 0 is no "no coupon".
    case when amount_off > 0 then nullif(discount, 0) else discount end as discount,
    -- Rows loaded before there was a sent_at have their instant in the private column alone.
    coalesce(sent_at, _sent_on_as_given) as sent_at,
    coalesce(is_free_shipping, false) as is_free_shipping,
    coalesce(is_stackable, false) as is_stackable,
    coalesce(is_randomized, false) as is_randomized,
    {{ customer_key('customer_id') }} as customer_key
from source
