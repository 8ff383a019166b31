{{ config(materialized='daily', looks_ahead=false, batched_by='web_events', sort_by='day, customer_key') }}

select
    day,
    {{ customer_key('customer_id') }} as customer_key,
    cast(count(case when event_type = 'page' then 1 end) as int) as page_views,
    cast(count(case when event_type = 'product' then 1 end) as int) as product_views,
    cast(count(case when event_type = 'cart' then 1 end) as int) as cart_views,
    cast(count(case when event_type = 'checkout' then 1 end) as int) as checkout_views
from {{ ref('stg_web_events') }}
where {{ instant_in_batch('event_at', 'day') }} and day < {{ decision_date() }}
group by day, customer_id
