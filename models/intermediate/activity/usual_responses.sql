{{ config(materialized='view') }}

{{ without_strays(ref('coupon_responses')) }}
