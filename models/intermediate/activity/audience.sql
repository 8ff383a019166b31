{{ config(materialized='view') }}

-- One of the two is always empty.
select
    customer_key,
    customer_id,
    joined_on,
    is_contactable
from {{ ref('listed_customers') }}
union all
select
    customer_key,
    customer_id,
    cast(null as date) as joined_on,
    true as is_contactable
from {{ ref('seen_customers') }}
