{{ config(materialized='view') }}

select
    feature,
    family,
    label,
    coupon_lookback_days,
    window_days
from {{ ref('feature_catalogue') }}
{%- for name, table in own_columns().items() %}
    union all
    select
        {{ text_literal('column_' ~ name) }} as feature,
        '{{ table }}' as family,
        {{ text_literal(name) }} as label,
        null as coupon_lookback_days,
        null as window_days
{%- endfor %}
