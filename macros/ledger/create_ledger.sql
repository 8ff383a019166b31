{# Adds the tables and columns of the `ledger` sources that are missing. ledger_tables.py does so for the commands. #}
{% macro create_ledger() %}
    {% for node in graph.sources.values() if node.package_name == 'promocycle' and node.source_name == 'ledger' %}
        {% do adapter.dispatch('complete_table', 'promocycle')(node) %}
    {% endfor %}
{% endmacro %}

{% macro default__complete_table(node) %}
    {% do add_missing_columns(node, node.identifier) %}
{% endmacro %}

{% macro add_missing_columns(node, name, layout='') %}
    {% set table, existing = our_table(node.schema, name), stored_table(node.schema, name) %}
    {% set missing = missing_columns(node, existing) %}
    {% if existing %}
        {% for column in missing %}{% do run_query('alter table ' ~ table ~ ' add column ' ~ column) %}{% endfor %}
    {% else %}
        {% do run_query('create table if not exists ' ~ table ~ ' (' ~ missing | join(', ') ~ ')' ~ layout) %}
    {% endif %}
{% endmacro %}

{% macro missing_columns(node, relation) %}
    {% set stored = adapter.get_columns_in_relation(relation) | map(attribute='name') | list if relation else [] %}
    {% set missing = [] %}
    {% for column in node.columns.values() if column.name not in stored %}
        {% do missing.append(adapter.quote(column.name) ~ ' ' ~ column.data_type) %}
    {% endfor %}
    {{ return(missing) }}
{% endmacro %}
