{{ config(materialized='append_once', alias='models') }}

-- The predictions and the reference model go in first, so that a model in the ledger always has them.
-- depends_on: {{ ref('held_out_predictions') }}
-- depends_on: {{ ref('reference_models') }}

select * from {{ ref('new_model') }}
