-- A feature of the shop's own. Each row holds only what was known on its date.
select
    customer_id,
    cast(ordered_at at time zone 'UTC' as date) as as_of,
    max(gross_amount) as latest_basket
from {{ ref('orders') }}
group by all
