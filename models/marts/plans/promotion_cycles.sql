with terms as (
    select * from {{ ref('cycle_terms') }}
),

cycles as (
    select
        cycle_rank,
        cycle,
        sampled_customers,
        gain_over_flat,
        cast(count(*) as int) as cycle_days,
        round(avg(discount), 9) as average_discount
    from {{ ref('planned_cycles') }}
    group by cycle_rank, cycle, sampled_customers, gain_over_flat
),

shares as (
    select
        *,
        {{ safe_divide('sampled_customers', 'sum(sampled_customers) over ()') }} as customer_share
    from cycles
)

select
    terms.decision_date,
    shares.cycle_rank,
    shares.cycle,
    shares.cycle_days,
    shares.average_discount,
    cast(round(shares.customer_share * terms.customers) as bigint) as customers,
    shares.customer_share,
    shares.gain_over_flat,
    terms.planning_price
from shares
cross join terms
