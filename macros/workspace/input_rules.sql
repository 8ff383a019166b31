{# One row for each row of a raw table that breaks a rule of sources.yml, and one for each repeated key. #}
{% macro broken_rules(table, is_needed) %}
    {%- do require_named_input(table) %}
    {%- set declared = declared_input(table) %}
    {%- set ruled = declared.columns | selectattr('rule') | list %}
    select
        '{{ table }}' as table_name,
        case
            {%- for column in ruled %}
            when not coalesce({{ column.rule }}, false) then {{ text_literal(column.rule) }}
            {%- endfor %}
        end as requirement,
        case
            {%- for column in ruled %}
            when not coalesce({{ column.rule }}, false) then cast({{ column.name }} as string)
            {%- endfor %}
        end as example
    from {{ ref('stg_' ~ table) }}
    where {{ is_needed | lower }} and not coalesce(({{ ruled | join(') and (', attribute='rule') }}), false)
    {%- if declared.key %}
    {%- set key = declared.key | join(', ') %}
    union all
    select '{{ table }}' as table_name, 'one row per {{ key }}' as requirement, concat_ws(', ', {{ key }}) as example
    from {{ ref('stg_' ~ table) }}
    where {{ is_needed | lower }}
    group by {{ key }}
    having count(*) > 1
    {%- endif %}
{% endmacro %}
