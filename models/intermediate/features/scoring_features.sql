-- A view: scoring reads it one range of customers at a time, so the wide table is never stored.
{{ config(materialized='view') }}

{{ features_for(ref('scoring_spine'), only_date=decision_date()) }}
