{{ config(materialized='daily', looks_ahead=false) }}

{#- Each metric's outcome, and the covariate from the 90 days before the start that CUPED adjusts for. #}
{%- set metrics = {
    'revenue': ('gross - coupons', 'earlier_gross'),
    'margin': ('gross - coupons - costs', 'earlier_gross'),
    'conversion': ('converted', 'earlier_orders'),
    'discount': ('coupons', 'earlier_coupons'),
} %}

with members as (
    select * from {{ ref('experiment_members') }} as members
    where {{ in_batch('members.ends_on') }}
),

orders as (
    select
        members.experiment,
        members.arm,
        members.ends_on,
        orders.*,
        orders.day >= members.day as is_during
    from {{ ref('order_days') }} as orders
    inner join members on orders.customer_key = members.customer_key
    where
        orders.day between {{ add_days('members.day', -90) }} and members.ends_on
        and orders.day >= (select {{ add_days('min(earliest.day)', -90) }} from members as earliest)
),

-- Customers without an order add nothing to any sum, so only buyers need a row.
buyers as (
    select
        experiment,
        arm,
        ends_on,
        sum(case when is_during then gross_amount else 0 end) as gross,
        coalesce(sum(case when is_during then coupon_amount end), 0) as coupons,
        coalesce(sum(case when is_during then cost_amount end), 0) as costs,
        max(case when is_during and gross_amount > 0 then 1e0 else 0e0 end) as converted,
        sum(case when is_during then 0 else gross_amount end) as earlier_gross,
        coalesce(sum(case when not is_during then coupon_amount end), 0) as earlier_coupons,
        sum(case when not is_during and gross_amount > 0 then 1e0 else 0e0 end) as earlier_orders,
        count(case when is_during and coupon_amount is null then 1 end) as unknown_coupons,
        count(case when is_during and cost_amount is null then 1 end) as unknown_costs
    from orders
    group by experiment, arm, ends_on, customer_key
),

sums as (
    select
        experiment,
        arm,
        ends_on,
        {%- for metric, (y, x) in metrics.items() %}
            sum({{ y }}) as {{ metric }}_y,
            sum(power({{ y }}, 2)) as {{ metric }}_yy,
            sum({{ x }}) as {{ metric }}_x,
            sum(power({{ x }}, 2)) as {{ metric }}_xx,
            sum(({{ y }}) * {{ x }}) as {{ metric }}_xy,
        {%- endfor %}
        cast(sum(unknown_coupons) as bigint) as unknown_coupons,
        cast(sum(unknown_costs) as bigint) as unknown_costs
    from buyers
    group by experiment, arm, ends_on
),

arms as (
    select
        experiment,
        arm,
        ends_on,
        min(day) as starts_on,
        max(planned_share) as planned_share,
        count(*) as customers
    from members
    group by experiment, arm, ends_on
)

select
    arms.*,
    arms.ends_on as day,
    {%- for metric in metrics %}
        {%- for total in ['y', 'yy', 'x', 'xx', 'xy'] %}
            coalesce(sums.{{ metric }}_{{ total }}, 0) as {{ metric }}_{{ total }},
        {%- endfor %}
    {%- endfor %}
    coalesce(sums.unknown_coupons, 0) as unknown_coupons,
    coalesce(sums.unknown_costs, 0) as unknown_costs
from arms
left join sums on arms.experiment = sums.experiment and arms.arm = sums.arm and arms.ends_on = sums.ends_on
