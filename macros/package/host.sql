{# The dbt project that installed us, if one did. #}

{% macro is_installed() %}{{ return(project_name != 'promocycle') }}{% endmacro %}

{% macro is_configured() %}{{ return(target.type == 'duckdb' and host_inputs() | length > 0) }}{% endmacro %}

{% macro host_inputs() %}{{ return((var('promocycle', none) or {}).get('inputs') or {}) }}{% endmacro %}

{# What stands under `vars: promocycle:`. Any other var is the host's own, whatever its name. #}
{% macro host_settings() %}
    {% set settings, given = dict(var('promocycle', none) or {}), command_line_vars() %}
    {% if 'promocycle' not in given %}
        {# `var` renders Jinja in a value, and lets --vars replace it. #}
        {% for name in settings.keys() | list %}{% do settings.update({name: var(name)}) %}{% endfor %}
    {% endif %}
    {% if 'decision_date' in given %}{% do settings.update({'decision_date': given.decision_date}) %}{% endif %}
    {{ return(settings) }}
{% endmacro %}

{# The host's node that `inputs` names for a raw table. #}
{% macro host_model(table) %}
    {% for parent in graph.nodes['model.promocycle.stg_' ~ table].depends_on.nodes %}
        {% if graph.nodes[parent].package_name != 'promocycle' %}{{ return(graph.nodes[parent]) }}{% endif %}
    {% endfor %}
{% endmacro %}

{# Hooks run on every command of the host. #}
{% macro builds_our_models() %}
    {% if not is_installed() %}{{ return(true) }}{% endif %}
    {% for id in selected_resources if id.startswith('model.promocycle.') %}{{ return(true) }}{% endfor %}
    {{ return(false) }}
{% endmacro %}

{% macro say_why_disabled() %}
    {% if target.type != 'duckdb' and host_inputs() %}
        {% do log('promocycle is not built: as a package it needs the duckdb adapter, not ' ~ target.type ~ '.', true) %}
    {% elif not host_inputs() %}
        {% do log('promocycle is not built until `vars: {promocycle: {inputs: ...}}` names your models.', true) %}
    {% endif %}
{% endmacro %}
