{{ config(schema='marts') }}

with totals as (
    select
        experiment,
        arm,
        discount,
        sum(sends) as sends,
        sum(revenue) as revenue,
        sum(unknown_coupons) as unknown_coupons
    from {{ ref('experiment_coupon_days') }}
    group by experiment, arm, discount
),

coupons as (
    select
        experiment,
        discount,
        sum(unknown_coupons) = 0 as is_revenue_known
    from totals
    group by experiment, discount
),

arms as (
    select
        experiment,
        arm,
        {{ as_double('sum(customers)') }} as customers
    from {{ ref('experiment_totals') }}
    group by experiment, arm
),

-- A coupon that one arm never got still has its row, with 0 sends.
grid as (
    select
        arms.*,
        coupons.discount,
        coalesce(totals.sends, 0) as sends,
        case when coupons.is_revenue_known then coalesce(totals.revenue, 0) end as revenue
    from arms
    inner join coupons on arms.experiment = coupons.experiment
    left join totals on arms.experiment = totals.experiment and arms.arm = totals.arm and coupons.discount = totals.discount
)

select
    treated.experiment,
    treated.arm,
    treated.discount,
    {%- for measure, type in [('sends', 'bigint'), ('revenue', 'double')] %}
    cast(treated.{{ measure }} as {{ type }}) as {{ measure }},
    cast(controls.{{ measure }} as {{ type }}) as control_{{ measure }},
    treated.{{ measure }} / treated.customers / nullif(controls.{{ measure }} / controls.customers, 0) - 1
        as {{ measure }}_change,
    {%- endfor %}
    case
        when controls.sends = 0 then 'Control was never sent this coupon. If it was, load its coupons.'
        when treated.revenue is null then 'Revenue is unknown, as orders have no coupon_amount. Load them with it.'
        when controls.revenue = 0 then 'Control bought nothing with this coupon.'
    end as note
from grid as treated
inner join grid as controls
    on treated.experiment = controls.experiment and treated.discount = controls.discount and controls.arm = 'control'
where treated.arm <> 'control'
