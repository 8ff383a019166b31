select distinct
    customer_id as id,
    -- Some have unsubscribed.
    cast(customer_id as text) not like '%77' as accepts_email
from {{ source('raw', 'coupons') }}
