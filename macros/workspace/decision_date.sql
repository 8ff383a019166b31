{# The build's date as a literal: engines skip whole blocks of history for a literal, not for a subquery. #}
{% macro decision_date() -%}
    {{ return(days_before_decision(0)) }}
{%- endmacro %}

{% macro days_before_decision(days) -%}
    {{ return("date '" ~ (run_dates().decision_date - modules.datetime.timedelta(days=days)) ~ "'") }}
{%- endmacro %}

{% macro run_dates() %}
    {# Parsing, linting and `dbt docs generate` also work before the first build. #}
    {% set row = run_row() or ['2000-01-01', none] %}
    {{ return({'decision_date': as_date(row[0]), 'orders_through': as_date(row[1] or row[0])}) }}
{% endmacro %}

{% macro run_row() %}
    {% set context = ref('run_context') %}
    {% if execute and (flags.WHICH in ('run', 'build') or load_relation(context) is not none) %}
        {{ return(once_a_build('select decision_date, orders_through, usual_order from ' ~ context)[0]) }}
    {% endif %}
    {{ return(none) }}
{% endmacro %}

{# For a model that is already built. `graph` is the one thing that all nodes of an invocation share. #}
{% macro once_a_build(select) %}
    {% set known = graph.setdefault('promocycle_' ~ invocation_id, {}) %}
    {% if select not in known %}{% do known.update({select: run_query(select).rows}) %}{% endif %}
    {{ return(known[select]) }}
{% endmacro %}

{% macro as_date(value) %}
    {{ return(modules.datetime.date.fromisoformat((value | string)[:10])) }}
{% endmacro %}
