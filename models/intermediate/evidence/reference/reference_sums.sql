{{ config(materialized='daily', batched_by='coupons', sort_by='day', tags=['sampled']) }}

with customer_days as (
    select
        *,
        customer_key % 256 as cluster_key,
        discount > {{ as_double(setting('nominal_discount')) }} as is_large_offer,
        reference_max > {{ as_double(setting('nominal_discount')) }} as is_large_reference
    from {{ ref('reference_days') }}
    where {{ in_batch('day') }}
)

select
    day,
    cluster_key,
    memory_days,
    {%- for metric in ['max', 'avg'] %}
        sum(weight * reference_{{ metric }}) as {{ metric }}_sum,
        sum(weight * reference_{{ metric }} * reference_{{ metric }}) as {{ metric }}_squares,
        sum(weight * reference_{{ metric }} * purchased) as {{ metric }}_on_purchases,
    {%- endfor %}
    {%- for offer in ['small', 'large'] %}
        {%- for reference in ['small', 'large'] %}
            {%- set cell = 'is_large_offer = %s and is_large_reference = %s'
                % (offer == 'large', reference == 'large') %}
            sum(case when {{ cell | lower }} then weight else 0 end) as {{ offer }}_after_{{ reference }}_days,
            sum(case when {{ cell | lower }} then weight * purchased else 0 end)
                as {{ offer }}_after_{{ reference }}_purchases,
        {%- endfor %}
    {%- endfor %}
    max(weight) > 1 as is_sampled
from customer_days
group by day, cluster_key, memory_days
