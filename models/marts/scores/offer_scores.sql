-- A view, so that customers × offers are never stored.
{{ config(materialized='view') }}

with forecasts as (
    {{ offer_forecast(ref('scored_customers'), ['customer_key', 'customer_id']) }}
),

menu as (
    {{ menu() }}
)

select
    forecasts.customer_key,
    forecasts.customer_id,
    {{ decision_date() }} as decision_date,
    forecasts.discount,
    forecasts.purchase_probability,
    forecasts.expected_orders,
    forecasts.expected_gross,
    forecasts.expected_discount,
    {{ offer_name('menu') }} as offer
from forecasts
inner join menu on forecasts.level = menu.level
