{{ config(materialized='daily', looks_ahead=false) }}

select
    experiment,
    arm,
    customer_key,
    starts_on as day,
    ends_on,
    planned_share
from {{ ref('stg_experiment_arms') }}
where {{ in_batch('starts_on') }} and starts_on < {{ decision_date() }}
