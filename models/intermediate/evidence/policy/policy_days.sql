{{ config(materialized='ephemeral') }}

with predictions as (
    select * from {{ ref('held_out_outcomes') }}
    where is_randomized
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
    predictions.customer_key,
    predictions.weight,
    predictions.alpha,
    predictions.beta,
    coupons.discount as sent_discount,
    economics.order_value,
    economics.redemption_share,
    economics.cost_share,
    coalesce(nullif(coupons.propensity, 0), daily_draws.share) as propensity,
    coalesce(responses.gross_amount, 0) as gross_amount,
    coalesce(responses.coupon_amount, economics.redemption_share * coupons.discount * responses.gross_amount, 0)
        as coupon_amount,
    {{ menu_probabilities() }}
from predictions
inner join {{ ref('randomized_days') }} as coupons
    on predictions.customer_key = coupons.customer_key and predictions.day = coupons.day
inner join daily_draws on coupons.day = daily_draws.day and coupons.discount = daily_draws.discount
left join {{ ref('coupon_responses') }} as responses
    on predictions.customer_key = responses.customer_key and predictions.day = responses.day
cross join economics
where {{ is_free_draw('coupons') }}
