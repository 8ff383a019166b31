{%- set since = first_later_day() -%}
{%- set rows = setting('analysis_rows') -%}

with days as (
    select
        totals.day,
        sum(totals.randomized_sends) as draws
    from {{ ref('coupon_day_totals') }} as totals
    inner join {{ ref('closed_days') }} as closed on totals.day = closed.day
    inner join {{ ref('current_model') }} as serving on totals.day > serving.trained_through
    where totals.day >= {{ since }} and totals.randomized_sends > 0
    group by totals.day
),

everyone as (
    select count(*) as customers from {{ ref('audience') }}
),

-- Keys are hashes, so the lowest are a random sample, and one whose history is cheap to read.
sizes as (
    select
        drawn.draws,
        least({{ sample_share('drawn.draws') }}, {{ sample_share('everyone.customers') }}) as key_share
    from (select sum(draws) as draws from days) as drawn
    cross join everyone
),

sampling as (
    select
        {{ last_sampled_key('key_share') }} as last_key,
        {{ sample_share('draws * key_share', rows / 10) }} as rate_without_purchase
    from sizes
),

rated as (
    select
        coupons.customer_key,
        coupons.day,
        case when responses.day is null then sampling.rate_without_purchase else 1e0 end as keep_rate
    from {{ ref('randomized_days') }} as coupons
    inner join days on coupons.day = days.day
    inner join sampling on coupons.customer_key <= sampling.last_key
    inner join {{ ref('usual_limits') }} as limits on coupons.discount <= limits.largest_discount
    left join {{ ref('stray_customers') }} as strays on coupons.customer_key = strays.customer_key
    left join {{ ref('coupon_responses') }} as responses
        on
            coupons.customer_key = responses.customer_key and coupons.day = responses.day
            and responses.day >= {{ since }}
    where coupons.day >= {{ since }} and strays.customer_key is null
)

select
    customer_key,
    day as decision_date,
    1 / keep_rate as weight
from rated
where {{ stable_uniform('customer_key', day_number('day') ~ ' + 5000011') }} < keep_rate
