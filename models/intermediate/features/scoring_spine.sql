{{ config(materialized='view') }}

select
    customer_key,
    customer_id,
    {{ decision_date() }} as decision_date
from {{ ref('audience') }}
