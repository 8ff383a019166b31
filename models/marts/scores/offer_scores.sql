-- A view, so that customers × offers are never stored.
{{ config(materialized='view') }}

with forecasts as (
    {{ offer_forecast(ref('scored_customers'), ['customer_key', 'customer_id']) }}
)

select
    customer_key,
    customer_id,
    {{ decision_date() }} as decision_date,
    discount,
    purchase_probability,
    expected_orders,
    expected_gross,
    expected_discount
from forecasts
