select
    customer_id,
    sent_on,
    discount
from {{ source('raw', 'coupons') }}
