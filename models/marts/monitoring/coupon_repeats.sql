{%- set streaks = {2: 'repeat', 3: 'three_in_a_row', 7: 'seven_in_a_row'} %}

with sampling as (
    select {{ sample_share('sum(sends)') }} as share
    from {{ ref('coupon_day_totals') }}
    where day >= {{ days_before_decision(35) }}
),

coupons as (
    select
        customer_key,
        day,
        row_number() over (partition by customer_key order by day) as coupons_so_far,
        discount = lag(discount) over (partition by customer_key order by day)
        and coalesce(offer, '') = lag(coalesce(offer, '')) over (partition by customer_key order by day) as is_repeat
    from {{ ref('coupon_days') }}
    where
        day >= {{ days_before_decision(35) }}
        and customer_key <= (select {{ last_sampled_key('sampling.share') }} from sampling)
),

streaks as (
    select
        *,
        1 + coupons_so_far - max(case when is_repeat then 0 else coupons_so_far end)
            over (partition by customer_key order by day) as in_a_row
    from coupons
)

select
    day,
    count(case when coupons_so_far > 1 then 1 end) as customers_read,
    {%- for length, name in streaks.items() %}
        avg(case when in_a_row >= {{ length }} then 1e0 when coupons_so_far >= {{ length }} then 0e0 end)
            as {{ name }}_share,
    {%- endfor %}
    (select sampling.share < 1 from sampling) as is_sampled
from streaks
where day >= {{ days_before_decision(28) }}
group by day
having max(coupons_so_far) > 1
