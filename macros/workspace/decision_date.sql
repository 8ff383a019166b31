{# The build's date as a literal: engines skip whole blocks of history for a literal, not for a subquery. #}
{% macro decision_date() -%}
    {{ return(days_before_decision(0)) }}
{%- endmacro %}

{% macro days_before_decision(days) -%}
    {{ return("date '" ~ (run_dates().decision_date - modules.datetime.timedelta(days=days)) ~ "'") }}
{%- endmacro %}

{% macro run_dates() %}
    {% set context = ref('run_context') %}
    {% if execute and (flags.WHICH in ('run', 'build') or load_relation(context) is not none) %}
        {% set row = run_query('select decision_date, orders_through from ' ~ context).rows[0] %}
        {{ return({'decision_date': as_date(row[0]), 'orders_through': as_date(row[1] or row[0])}) }}
    {% endif %}
    {# Parsing, linting and `dbt docs generate` also work before the first build. #}
    {{ return({'decision_date': as_date('2000-01-01'), 'orders_through': as_date('2000-01-01')}) }}
{% endmacro %}

{% macro as_date(value) %}
    {{ return(modules.datetime.date.fromisoformat((value | string)[:10])) }}
{% endmacro %}
