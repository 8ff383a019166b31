{{ config(materialized='view') }}

{% set is_sampled %}customer_key <= (select terms.last_sampled_key from {{ ref('cycle_terms') }} as terms){% endset %}

with customers as (
    select * from {{ ref('scored_customers') }}
    where usual_alpha is not null and {{ is_sampled }}
),

memories as (
    select
        customer_key,
        max(discount) as reference
    from {{ ref('coupon_days') }}
    where day >= {{ days_before_decision(setting('memory_days')) }} and {{ is_sampled }}
    group by customer_key
)

select
    customers.*,
    coalesce(memories.reference, 0) as reference
from customers
left join memories on customers.customer_key = memories.customer_key
