{{ config(materialized='append_once') }}

select * from {{ ref('new_predictions') }}
