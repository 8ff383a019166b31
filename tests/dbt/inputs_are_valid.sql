{{ config(tags=['guard']) }}

-- If this fails, staging.input_problems names the table, the requirement and an example.
select * from {{ ref('input_problems') }}
