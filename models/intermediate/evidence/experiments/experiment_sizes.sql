{{ config(materialized='ephemeral') }}

with arms as (
    select
        experiment,
        arm,
        min(starts_on) as starts_on,
        max(ends_on) as ends_on,
        nullif(max(planned_share), 0) as planned_share,
        sum(customers) as customers
    from {{ ref('experiment_totals') }}
    group by experiment, arm
),

expectations as (
    select
        *,
        count(planned_share) over whole = count(*) over whole as is_planned,
        sum(customers) over whole * case
            when count(planned_share) over whole = count(*) over whole
                then planned_share / sum(planned_share) over whole
            else 1e0 / count(*) over whole
        end as expected_customers
    from arms
    window whole as (partition by experiment)
),

tests as (
    select
        experiment,
        sum(power(customers - expected_customers, 2) / expected_customers) as statistic,
        count(*) - 1 as degrees
    from expectations
    group by experiment
),

tails as (
    {{ chi_square_tails('tests', 'experiment') }}
)

select
    expectations.*,
    tails.p_value as sample_ratio_p_value,
    coalesce(tails.p_value < 0.001, false) as has_sample_ratio_mismatch
from expectations
left join tails on expectations.experiment = tails.experiment
