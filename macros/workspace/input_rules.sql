{# One row for each raw row that breaks a rule. `rules` maps table, then column, to a condition. #}
{% macro broken_rules(rules, is_needed) %}
    {%- for table, conditions in rules.items() %}
    select
        '{{ table }}' as table_name,
        case
            {%- for condition in conditions.values() %}
            when not coalesce({{ condition }}, false) then {{ text_literal(condition) }}
            {%- endfor %}
        end as requirement,
        case
            {%- for column, condition in conditions.items() %}
            when not coalesce({{ condition }}, false) then cast({{ column }} as string)
            {%- endfor %}
        end as example
    from {{ ref('stg_' ~ table) }}
    where {{ is_needed | lower }} and not coalesce(({{ conditions.values() | join(') and (') }}), false)
    {{ '' if loop.last else 'union all' }}
    {%- endfor %}
{% endmacro %}

{% macro repeated_keys(keys, is_needed) %}
    {%- for table, key in keys.items() %}
    select '{{ table }}' as table_name, 'one row per {{ key }}' as requirement, concat_ws(', ', {{ key }}) as example
    from {{ ref('stg_' ~ table) }}
    where {{ is_needed | lower }}
    group by {{ key }}
    having count(*) > 1
    {{ '' if loop.last else 'union all' }}
    {%- endfor %}
{% endmacro %}
