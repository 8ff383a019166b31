{# Where our tables go. host.py, and the `schema` of each source, hold the same prefix. #}

{% macro our_schema(name) %}
    {% set prefix = target.schema ~ '_promocycle_' if is_installed() else '' %}
    {{ return(name if name.startswith(prefix) else prefix ~ name) }}
{% endmacro %}

{% macro our_table(schema, name) %}
    {{ return(api.Relation.create(target.get('database'), our_schema(schema), name)) }}
{% endmacro %}

{# The commands find a table by its name, so the host's macros of these three names do not apply to it. #}
{% macro generate_schema_name(custom_schema_name, node) -%}
    {{ our_schema(custom_schema_name) if custom_schema_name else target.schema }}
{%- endmacro %}

{% macro generate_alias_name(custom_alias_name, node) -%}
    {{ custom_alias_name or node.name }}
{%- endmacro %}

{% macro generate_database_name(custom_database_name, node) %}
    {{ return(target.get('database')) }}
{% endmacro %}
