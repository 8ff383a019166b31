with days as (
    select
        day,
        sum(sends) as sends,
        sum(case when discount = 0 then sends else 0 end) as zeros
    from {{ ref('coupon_day_totals') }}
    group by day
),

-- Welcome and birthday coupons trickle out on other days too.
sized as (
    select
        *,
        max(sends) over (order by {{ day_number('day') }} range between 28 preceding and 28 following) as most_sends
    from days
)

select
    day,
    sends,
    zeros
from sized
where sends >= 0.1 * most_sends
