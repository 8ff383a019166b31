{{ config(materialized='table') }}

{# `promocycle load` refuses such rows, so they need looking for only after another program has written. #}
{% set is_needed = not build_options().get('since') %}
{% set tables = [
    'coupons', 'orders', 'customers', 'email_events', 'web_events', 'carts', 'experiment_arms',
    'customer_signals', 'calendar'
] %}

with problems as (
    {%- for table in tables %}
        {{ broken_rules(table, is_needed) }}
        {{ '' if loop.last else 'union all' }}
    {%- endfor %}
)

select
    table_name,
    requirement,
    count(*) as row_count,
    min(coalesce(example, 'null')) as example
from problems
group by table_name, requirement
