-- The predictions and the reference model go in first, so that a model in the ledger always has them.
{{ config(pre_hook=[
    "{{ append_once(source('ledger', 'held_out_predictions'), ref('new_predictions')) }}",
    "{{ append_once(source('ledger', 'models'), ref('new_model')) }}"
]) }}

-- depends_on: {{ ref('new_model') }}
-- depends_on: {{ ref('new_predictions') }}
-- depends_on: {{ ref('reference_models') }}

with servable as (
    {{ servable_models() }}
)

select * from servable  -- noqa: AM04
where status = 'accepted' and recency = 1
