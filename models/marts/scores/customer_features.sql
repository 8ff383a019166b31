-- A view, so the wide table is never stored. Rules and readers need every order, also those of a peak.
{{ config(materialized='view') }}

{{ features_for(ref('scoring_spine'), only_date=decision_date(), as_logged=true) }}
