{# A raw table with these columns, typed. An absent optional table is empty, and an absent optional column null. #}
{% macro raw_input(table, required, optional={}) %}
    {%- set stored = raw_columns(table) %}
    select
    {%- for name, kind in (required.items() | list) + (optional.items() | list) %}
        {%- if stored and name in required and name not in stored %}
            {%- do exceptions.raise_compiler_error(
                'raw.' ~ table ~ ' has no column `' ~ name ~ '`. Add it, or load the file with `promocycle load`.'
            ) %}
        {%- endif %}
        {{ typed_column(adapter.quote(name) if name in stored else 'null', stored.get(name, ''), kind) }}
            as {{ name }}{{ '' if loop.last else ',' }}
    {%- endfor %}
    {{ 'from ' ~ source('raw', table) if stored else 'from (select 1 as nothing) as absent where false' }}
{% endmacro %}

{# Lower-case column names with their types; empty if there is no such table. #}
{% macro raw_columns(table) %}
    {% set relation = source('raw', table) %}
    {% set columns = {} %}
    {% if execute and load_relation(relation) is not none %}
        {% for column in adapter.get_columns_in_relation(relation) %}
            {% do columns.update({column.name | lower: column.dtype | lower}) %}
        {% endfor %}
    {% endif %}
    {{ return(columns) }}
{% endmacro %}
