{%- set plan = planned_training() -%}
{%- set window = setting('response_days') - 1 -%}
{#- Orders are followed for four weeks after the coupon has run out, and first while it is remembered. #}
{%- set last_age = window + 28 -%}
{%- set last_near_age = [window + setting('memory_days'), last_age] | min -%}

with sampled as (
    select * from {{ ref('training_sample') }}
),

unmailed as (
    select * from sampled
    where is_unmailed
),

holding_a_coupon as (
    select
        unmailed.customer_key,
        unmailed.decision_date
    from unmailed
    inner join {{ ref('coupon_days') }} as coupons
        on
            unmailed.customer_key = coupons.customer_key
            and coupons.day between {{ add_days('unmailed.decision_date', -window) }} and unmailed.decision_date
    where {{ plan.is_due }} and coupons.day >= {{ add_days(plan.first_full_day, -window) }}
    group by unmailed.customer_key, unmailed.decision_date
),

kept as (
    select
        *,
        true as is_known_customer
    from sampled
    where not is_unmailed
    union all
    select
        unmailed.*,
        audience.joined_on is not null as is_known_customer
    from unmailed
    inner join {{ ref('audience') }} as audience on unmailed.customer_key = audience.customer_key
    left join holding_a_coupon as holding
        on unmailed.customer_key = holding.customer_key and unmailed.decision_date = holding.decision_date
    where
        holding.customer_key is null
        and audience.is_contactable
        and coalesce(audience.joined_on < unmailed.decision_date, true)
),

later as (
    select
        kept.customer_key,
        kept.decision_date,
        count(*) as orders,
        count(case when orders.day <= {{ add_days('kept.decision_date', last_near_age) }} then 1 end) as near_orders
    from kept
    inner join {{ ref('order_days') }} as orders
        on
            kept.customer_key = orders.customer_key
            and orders.day between kept.decision_date and {{ add_days('kept.decision_date', last_age) }}
    where
        {{ plan.is_due }} and orders.day >= {{ plan.first_day }}
        and orders.gross_amount > 0 and not orders.is_automatic
    group by kept.customer_key, kept.decision_date
)

select
    kept.*,
    coalesce(later.near_orders, 0) - kept.orders as near_orders,
    case
        when {{ add_days('kept.decision_date', last_age) }} <= run.orders_through
            then coalesce(later.orders - later.near_orders, 0)
    end as far_orders
from kept
cross join {{ ref('run_context') }} as run
left join later on kept.customer_key = later.customer_key and kept.decision_date = later.decision_date
