{{ config(materialized='view') }}

select
    round({{ safe_divide('sum(weight * probability)', 'sum(weight)') }}, 9) as probability,
    round({{ safe_divide('sum(weight * expected_orders)', 'sum(weight)') }}, 9) as orders,
    round(sum(weight * expected_discount), 4) as discount
from {{ ref('held_out_outcomes') }}
where expected_discount > 0 and probability between 1e-6 and 1 - 1e-6
group by round(4 * ln(probability / (1 - probability)))
