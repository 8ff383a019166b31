with customer_days as (
    select
        *,
        discount > {{ as_double(setting('nominal_discount')) }} as is_large_offer,
        reference_max > {{ as_double(setting('nominal_discount')) }} as is_large_reference
    from {{ ref('reference_days') }}
)

select
    customer_key,
    memory_days,
    {%- for metric in ['max', 'avg'] %}
        sum(reference_{{ metric }}) as {{ metric }}_sum,
        sum(reference_{{ metric }} * reference_{{ metric }}) as {{ metric }}_squares,
        sum(reference_{{ metric }} * purchased) as {{ metric }}_on_purchases,
    {%- endfor %}
    {%- for offer in ['small', 'large'] %}
        {%- for reference in ['small', 'large'] %}
            {%- set cell = 'is_large_offer = %s and is_large_reference = %s'
                % (offer == 'large', reference == 'large') %}
            count(case when {{ cell | lower }} then 1 end) as {{ offer }}_after_{{ reference }}_days,
            count(case when {{ cell | lower }} and purchased = 1 then 1 end)
                as {{ offer }}_after_{{ reference }}_purchases,
        {%- endfor %}
    {%- endfor %}
    count(*) as customer_days,
    count(case when purchased = 1 then 1 end) as purchases,
    max(weight) as weight
from customer_days
group by customer_key, memory_days
