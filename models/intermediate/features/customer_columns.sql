{{ config(materialized='view') }}

{%- set columns = own_columns() %}
{%- set has_signals = 'customer_signals' in columns.values() %}

with customers as (
    select * from {{ ref('stg_customers') }}
),

signals as (
    select * from {{ ref('stg_customer_signals') }}
    where {{ has_signals | lower }}
),

starts as (
    select
        customer_key,
        date '1001-01-01' as as_of
    from customers
    union all
    select
        customer_key,
        as_of
    from signals
)

select
    starts.customer_key,
    starts.as_of,
    {%- for name, table in columns.items() %}
        {%- set alias = adapter.quote('column_' ~ name) %}
        {{ 'customers.' ~ alias if table == 'customers' else 'signals.' ~ adapter.quote(name) }} as {{ alias }},
    {%- endfor %}
    {%- if has_signals %}
        lead(starts.as_of, 1, date '9001-01-01') over (partition by starts.customer_key order by starts.as_of)
    {%- else %}
        date '9001-01-01'
    {%- endif %} as next_as_of
from starts
{% if columns %}
    left join customers on starts.customer_key = customers.customer_key
    left join signals on starts.customer_key = signals.customer_key and starts.as_of = signals.as_of
{% endif %}
