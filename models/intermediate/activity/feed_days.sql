{{ config(materialized='daily', looks_ahead=false) }}

-- depends_on: {{ ref('input_problems') }}

{% set instants = {
    'orders': 'ordered_at', 'email_events': 'event_at', 'web_events': 'event_at', 'carts': 'snapshot_at'
} %}

select
    'coupons' as feed,
    day,
    count(*) as row_count
from {{ ref('stg_coupons') }}
where {{ in_batch('day') }}
group by day
{% for feed, instant in instants.items() %}
    union all
    select
        '{{ feed }}' as feed,
        day,
        count(*) as row_count
    from {{ ref('stg_' ~ feed) }}
    where {{ instant_in_batch(instant, 'day') }}
    group by day
{% endfor %}
