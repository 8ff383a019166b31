{%- set cells = ['small_after_small', 'small_after_large', 'large_after_small', 'large_after_large'] -%}

select
    cluster_key,
    memory_days,
    {%- for metric in ['max', 'avg'] %}
        {%- for total in ['sum', 'squares', 'on_purchases'] %}
            sum({{ metric }}_{{ total }}) as {{ metric }}_{{ total }},
        {%- endfor %}
    {%- endfor %}
    {%- for total in ['days', 'purchases'] %}
        {%- for cell in cells %}
            sum({{ cell }}_{{ total }}) as {{ cell }}_{{ total }},
        {%- endfor %}
        sum({{ cells | join('_' ~ total ~ ' + ') }}_{{ total }}) as {{ total }},
    {%- endfor %}
    bool_or(is_sampled) as is_sampled
from {{ ref('reference_sums') }}
where day >= {{ days_before_decision(365) }}
group by cluster_key, memory_days
