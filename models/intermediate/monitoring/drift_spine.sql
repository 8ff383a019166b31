{%- set days_apart = drift_days() %}

with customers as (
    select customer_key from {{ ref('audience') }}
    where
        customer_key <= (
            select {{ last_sampled_key(sample_share('count(*)', 2000)) }} from {{ ref('audience') }}
        )
        and (joined_on is null or joined_on < {{ days_before_decision(days_apart) }})
)

select
    customer_key,
    {{ decision_date() }} as decision_date
from customers
union all
select
    customer_key,
    {{ days_before_decision(days_apart) }} as decision_date
from customers
