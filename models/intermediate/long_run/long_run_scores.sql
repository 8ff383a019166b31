-- A view: only the long-run policy reads it, so other mornings pay nothing for it.
{{ config(materialized='view') }}

{#- Level j holds the discounts above the menu's (j - 1)th, up to its jth; the top level has no upper end.
    Level 0 needs no record, as no coupon sent today is smaller. Discounts within 1e-6 are the same coupon. #}
{%- set discounts = setting('discounts') %}
{%- set levels = range(1, discounts | length) %}

with scores as (
    select * from {{ ref('scored_customers') }}
),

remembered as (
    select
        {%- for level in levels %}
            {%- set is_of_level -%}
                discount > {{ as_double(discounts[level - 1] + 1e-6) }}
                {%- if not loop.last %} and discount <= {{ as_double(discounts[level] + 1e-6) }}{% endif %}
            {%- endset %}
            max(case when {{ is_of_level }} then day end) as last_day_{{ level }},
            max(case when {{ is_of_level }} then cast(discount as float) end) as largest_{{ level }},
        {%- endfor %}
        customer_key
    from {{ ref('coupon_days') }}
    where
        day >= {{ days_before_decision(setting('memory_days')) }}
        and day < {{ decision_date() }}
        and discount > {{ as_double(discounts[0] + 1e-6) }}
    group by customer_key
)

select
    scores.*
    {%- for level in levels %},
        remembered.last_day_{{ level }},
        remembered.largest_{{ level }}
    {%- endfor %}
from scores
left join remembered on scores.customer_key = remembered.customer_key
