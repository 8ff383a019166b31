{# The training window as literals, so that engines skip the rest of history, or all of it when nothing is due. #}
{% macro planned_training() %}
    {% set plan = ref('training_plan') %}
    {% set days = ['first_day', 'first_full_day', 'last_day'] %}
    {% set rows = [] %}
    {% if execute and (flags.WHICH in ('run', 'build') or load_relation(plan) is not none) %}
        {% set rows = once_a_build('select ' ~ days | join(', ') ~ ' from ' ~ plan ~ ' where is_due and last_day is not null') %}
    {% endif %}
    {% set literals = {'is_due': 'true' if rows else 'false'} %}
    {% for name in days %}
        {% do literals.update({name: "date '" ~ as_date(rows[0][loop.index0] if rows else '2000-01-01') ~ "'"}) %}
    {% endfor %}
    {{ return(literals) }}
{% endmacro %}
