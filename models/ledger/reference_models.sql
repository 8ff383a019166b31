{{ config(materialized='incremental', incremental_strategy='append', full_refresh=false) }}

with fitted as (
    select * from {{ ref('fitted_reference_model') }}
),

new_model as (
    select * from {{ ref('new_model') }}
),

earlier as (
    {% if is_incremental() %}
        select coalesce(max(training_number), 0) as trainings from {{ this }}
    {% else %}
        select 0 as trainings
    {% endif %}
)

select
    cast(earlier.trainings + 1 as int) as training_number,
    run_context.build_id,
    new_model.model_id,
    new_model.trained_from,
    new_model.trained_through,
    new_model.outcomes_through,
    cast({{ setting('memory_days') }} as int) as memory_days,
    cast({{ setting('response_days') }} as int) as response_days,
    {{ as_double(setting('nominal_discount')) }} as nominal_discount,
    {{ text_literal(setting('timezone')) }} as timezone,
    fitted.status,
    fitted.message,
    fitted.odds_change,
    fitted.odds_change_low,
    fitted.odds_change_high,
    fitted.std_error,
    fitted.customer_days,
    fitted.purchases,
    fitted.parameters
from fitted
cross join new_model
cross join earlier
cross join {{ ref('run_context') }} as run_context
{% if is_incremental() %}
    where run_context.build_id not in (select kept.build_id from {{ this }} as kept)
{% endif %}
