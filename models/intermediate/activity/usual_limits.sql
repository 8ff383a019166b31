{%- set orders_through = "date '" ~ run_dates().orders_through ~ "'" -%}
{%- set since = add_days(orders_through, -setting('training_days')) -%}
{%- set discounts = setting('discounts') -%}

with sampling as (
    select {{ last_sampled_key(sample_share('sum(row_count)')) }} as last_key
    from {{ ref('feed_days') }}
    where feed = 'orders' and day >= {{ since }}
),

orders as (
    select * from {{ ref('order_days') }}
    where day >= {{ since }} and gross_amount > 0 and customer_key <= (select sampling.last_key from sampling)
),

buyers as (
    select
        count(*) as orders,
        median(gross_amount) as basket
    from orders
    group by customer_key
),

-- Each buyer counts once, so that no single account can move these.
of_orders as (
    select
        median(basket) as typical_order,
        15 * percentile_disc(0.97) within group (order by basket) as largest_order,
        greatest(30, 10 * percentile_disc(0.97) within group (order by orders)) as most_orders
    from buyers
),

sent as (
    select
        discount,
        sum(sum(sends)) over (order by discount desc) / {{ as_double('sum(sum(sends)) over ()') }} as share_from_here
    from {{ ref('coupon_day_totals') }}
    group by discount
),

of_coupons as (
    select coalesce(max(discount), 0) as large_discount from sent
    where share_from_here >= 0.05
)

select
    of_orders.typical_order,
    coalesce(of_orders.largest_order, 1e15) as largest_order,
    coalesce(of_orders.most_orders, 30) as most_orders,
    greatest(of_coupons.large_discount, {{ as_double(discounts[-1]) }})
    + {{ as_double([discounts[-1] - discounts[0], 0.1] | max) }} as largest_discount
from of_orders
cross join of_coupons
