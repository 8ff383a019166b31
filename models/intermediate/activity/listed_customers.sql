{{ config(materialized='daily', has_days=false, sort_by='customer_key') }}

select
    customer_key,
    customer_id,
    joined_on,
    is_contactable
from {{ ref('stg_customers') }}
