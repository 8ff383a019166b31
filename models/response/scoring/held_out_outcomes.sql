{{ config(materialized='view') }}

select predictions.*
from {{ source('ledger', 'held_out_predictions') }} as predictions
inner join {{ ref('current_model') }} as serving on predictions.model_id = serving.model_id
