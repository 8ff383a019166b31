-- A coupon can be followed by several orders, or by larger ones than usual.
with baskets as (
    select {{ safe_divide('sum(responses.discount * responses.gross_amount)', 'sum(responses.discount)') }} as basket
    from {{ ref('coupon_responses') }} as responses
    inner join {{ ref('closed_days') }} as closed on responses.day = closed.day
    where responses.day >= (select min(trained.trained_from) from {{ ref('current_model') }} as trained)
)

select
    serving.model_id,
    drift.alpha_shift,
    drift.relative_error,
    round(coalesce({{ safe_divide('baskets.basket', 'economics.order_value') }}, 1), 5) as basket_ratio
from {{ ref('current_model') }} as serving
cross join {{ ref('purchase_drift') }} as drift
cross join {{ ref('order_economics') }} as economics
cross join baskets
