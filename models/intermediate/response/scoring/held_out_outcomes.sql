{{ config(materialized='view') }}

select predictions.*  -- noqa: AM04
from {{ ref('held_out_predictions') }} as predictions
inner join {{ ref('current_model') }} as serving on predictions.model_id = serving.model_id
