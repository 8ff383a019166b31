{{ config(materialized='view') }}

select
    scores.customer_key,
    scores.customer_id,
    {{ decision_date() }} as decision_date,
    serving.model_id,
    {{ as_double('scores.alpha') }} as alpha,
    {{ as_double('scores.beta') }} as beta
from {{ ref('scored_customers') }} as scores
cross join {{ ref('current_model') }} as serving
