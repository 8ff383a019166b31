{{ config(materialized='ephemeral') }}

with predictions as (
    select * from {{ ref('held_out_outcomes') }}
    where is_randomized
),

forecasts as (
    select
        customer_key,
        day,
        {{ menu_columns() }}
    from ({{ offer_forecast('predictions', ['customer_key', 'day'], fold='customers.fold') }}) as offers
    group by customer_key, day
),

-- Stands in for a propensity that the logs do not give.
daily_draws as (
    select
        day,
        discount,
        randomized_sends / {{ as_double('sum(randomized_sends) over (partition by day)') }} as share
    from {{ ref('coupon_day_totals') }}
    where randomized_sends > 0
),

economics as (
    select * from {{ ref('order_economics') }}
)

select
    forecasts.*,
    predictions.weight,
    coupons.discount as sent_discount,
    economics.cost_share,
    coalesce(nullif(coupons.propensity, 0), daily_draws.share) as propensity,
    coalesce(responses.gross_amount, 0) as gross_amount,
    coalesce(responses.coupon_amount, economics.redemption_share * coupons.discount * responses.gross_amount, 0)
        as coupon_amount
from predictions
inner join forecasts on predictions.customer_key = forecasts.customer_key and predictions.day = forecasts.day
inner join {{ ref('randomized_days') }} as coupons
    on predictions.customer_key = coupons.customer_key and predictions.day = coupons.day
inner join daily_draws on coupons.day = daily_draws.day and coupons.discount = daily_draws.discount
left join {{ ref('usual_responses') }} as responses
    on predictions.customer_key = responses.customer_key and predictions.day = responses.day
cross join economics
where {{ is_free_draw('coupons') }}
