{{ config(materialized='table') }}

{# `promocycle load` refuses such rows, so they need looking for only after another program has written. #}
{% set is_needed = not build_options().get('since') %}
{% set finite = 'between -1e15 and 1e15' %}
{% set rules = {
    'coupons': {
        'customer_id': 'customer_id is not null',
        'sent_on': 'sent_on is not null',
        'discount': 'discount >= 0 and discount < 1',
        'propensity': 'propensity is null or (propensity > 0 and propensity <= 1)',
    },
    'orders': {
        'order_id': 'order_id is not null',
        'customer_id': 'customer_id is not null',
        'ordered_at': 'ordered_at is not null',
        'gross_amount': 'gross_amount ' ~ finite,
        'coupon_amount': 'coupon_amount is null or coupon_amount ' ~ finite,
        'cost_amount': 'cost_amount is null or cost_amount ' ~ finite,
        'sale_discount': 'sale_discount is null or sale_discount between 0 and 1',
    },
    'customers': {'customer_id': 'customer_id is not null'},
    'email_events': {
        'customer_id': 'customer_id is not null',
        'event_at': 'event_at is not null',
        'event_type': "event_type in ('open', 'click')",
    },
    'web_events': {
        'customer_id': 'customer_id is not null',
        'event_at': 'event_at is not null',
        'event_type': "event_type in ('page', 'product', 'cart', 'checkout')",
    },
    'carts': {
        'customer_id': 'customer_id is not null',
        'snapshot_at': 'snapshot_at is not null',
        'items': 'items ' ~ finite,
        'value': 'value ' ~ finite,
        'sale_discount': 'sale_discount is null or sale_discount between 0 and 1',
    },
    'experiment_arms': {
        'experiment': 'experiment is not null',
        'customer_id': 'customer_id is not null',
        'arm': 'arm is not null',
        'starts_on': 'starts_on is not null',
        'ends_on': 'ends_on >= starts_on',
    },
} %}
{% set keys = {'orders': 'order_id', 'customers': 'customer_id', 'experiment_arms': 'experiment, customer_id'} %}

with problems as (
    {{ broken_rules(rules, is_needed) }}
    union all
    {{ repeated_keys(keys, is_needed) }}
)

select
    table_name,
    requirement,
    count(*) as row_count,
    min(coalesce(example, 'null')) as example
from problems
group by table_name, requirement
