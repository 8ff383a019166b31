{{ config(materialized='ephemeral') }}

{%- set rows = setting('analysis_rows') %}
{%- set rows_a_day = '%d / 100e0' % rows %}

with day_totals as (
    select
        day,
        sum(randomized_sends - learning_sends) as draws,
        sum(sum(randomized_sends - learning_sends)) over (order by day) as draws_so_far
    from {{ ref('coupon_day_totals') }}
    group by day
),

purchases as (
    select
        customer_key,
        day
    from {{ ref('coupon_responses') }}
    where {{ in_batch('day') }} and is_randomized and reason is distinct from 'learning'
),

buyers as (
    select
        day,
        count(*) as buyers
    from purchases
    group by day
),

-- Buyers are few and carry nearly all the information, so they get as many rows as the others.
shares as (
    select
        day_totals.day,
        case
            when day_totals.draws_so_far <= {{ rows }} then 1e0
            else {{ sample_share('buyers.buyers', rows_a_day) }}
        end as buyer_share,
        case
            when day_totals.draws_so_far <= {{ rows }} then 1e0
            else {{ sample_share('day_totals.draws - coalesce(buyers.buyers, 0)', rows_a_day) }}
        end as other_share
    from day_totals
    inner join {{ ref('closed_days') }} as closed on day_totals.day = closed.day
    left join buyers on day_totals.day = buyers.day
),

rated as (
    select
        coupons.customer_key,
        coupons.day,
        case when purchases.day is null then 0 else 1 end as purchased,
        case when purchases.day is null then shares.other_share else shares.buyer_share end as share
    from ({{ free_draws() }}) as coupons
    inner join shares on coupons.day = shares.day
    left join purchases on coupons.customer_key = purchases.customer_key and coupons.day = purchases.day
    where {{ in_batch('coupons.day') }}
)

select
    customer_key,
    day,
    purchased,
    1 / share as weight
from rated
where customer_key <= {{ last_sampled_key('share') }}
