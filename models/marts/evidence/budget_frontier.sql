with plans as (
    select
        shadow_price,
        sum(share * discount) as average_discount,
        sum(expected_discount) as expected_discount,
        sum(expected_revenue) as expected_revenue,
        max(is_sampled) as is_sampled
    from {{ ref('budget_frontier_mix') }}
    group by shadow_price
),

menu as (
    {{ menu() }}
),

flat_coupons as (
    select
        menu.discount,
        sum(customers.weight) as customers,
        sum(customers.weight * {{ at_level('customers.gross', 'menu.level') }}) as expected_gross,
        sum(customers.weight * {{ at_level('customers.cost', 'menu.level') }}) as expected_discount,
        {{ 'coalesce(max(customers.cost_share), 0)' if setting('objective') == 'margin' else '0' }} as cost_share
    from {{ ref('frontier_customers') }} as customers
    cross join menu
    group by menu.discount
),

affordable as (
    select
        plans.*,
        flats.discount as best_flat_discount,
        flats.expected_gross - flats.expected_discount as best_flat_revenue,
        (select max(flat_coupons.customers) from flat_coupons) as customers,
        row_number() over (
            partition by plans.shadow_price
            order by flats.expected_gross * (1 - flats.cost_share) - flats.expected_discount desc, flats.discount asc
        ) as flat_rank
    from plans
    left join flat_coupons as flats
        on flats.expected_discount <= plans.expected_discount * (1 + 1e-9)
)

select
    shadow_price,
    cast(round(customers) as bigint) as customers,
    expected_discount,
    expected_revenue,
    expected_discount / customers as expected_discount_per_customer,
    expected_revenue / customers as expected_revenue_per_customer,
    shadow_price - 1 as marginal_gain,
    average_discount,
    best_flat_discount,
    best_flat_revenue,
    is_sampled
from affordable
where flat_rank = 1
