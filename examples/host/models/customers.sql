{{ config(materialized='table') }}

select
    id as customer_id,
    accepts_email as is_contactable
from {{ ref('stg_customers') }}
