{% macro count_over(days, aggregate, condition=none) %}
    {{ return(windowed(days, aggregate, condition, 'cast(coalesce({}, 0) as int)')) }}
{% endmacro %}

{# Sums are rounded because their last digits depend on the order in which threads add them. #}
{% macro amount_over(days, aggregate, condition=none) %}
    {{ return(windowed(days, aggregate, condition, 'round(coalesce({}, 0), 8)')) }}
{% endmacro %}

{% macro statistic_over(days, aggregate, condition=none) %}
    {{ return(windowed(days, aggregate, condition, '{}' if aggregate.startswith('max') else 'round({}, 12)')) }}
{% endmacro %}

{% macro windowed(days, aggregate, condition, finish) %}
    {% set conditions = (['age <= ' ~ days] if days else []) + (['(' ~ condition ~ ')'] if condition else []) %}
    {% set filter = ' filter (where ' ~ conditions | join(' and ') ~ ')' if conditions else '' %}
    {{ return({'days': days, 'sql': aggregate ~ filter, 'finish': finish}) }}
{% endmacro %}
