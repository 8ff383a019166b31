{# The input that holds each column of `customer_features`. A dated one is preferred. #}
{% macro own_columns() %}
    {% set stored = {'customer_signals': raw_columns('customer_signals'), 'customers': raw_columns('customers')} %}
    {% set found = {} %}
    {% for name in (setting('customer_features') or []) if execute %}
        {% set tables = [] %}
        {% for table, columns in stored.items() if name in columns %}{% do tables.append(table) %}{% endfor %}
        {% if not tables or name in ('customer_id', 'as_of') %}
            {% do exceptions.raise_compiler_error(
                '`customer_features` names `' ~ name ~ '`, but customers has no column of that name to learn from, '
                ~ 'and nor has customer_signals. Load it, or take it out. They have: '
                ~ (stored.customers | list + stored.customer_signals | list) | unique | reject('eq', 'customer_id') | join(', ')
            ) %}
        {% endif %}
        {% do found.update({name: tables[0]}) %}
    {% endfor %}
    {{ return(found) }}
{% endmacro %}
