{# A setting as `Settings` reads it: "15%" is 0.15, and the menu ascends. #}
{% macro setting(name) %}
    {% if name == 'discounts' %}
        {% set discounts = [] %}
        {% for discount in var(name) %}{% do discounts.append(as_fraction(discount)) %}{% endfor %}
        {{ return(discounts | sort) }}
    {% elif name in ('nominal_discount', 'exploration_share') %}
        {{ return(as_fraction(var(name))) }}
    {% elif name.endswith('_days') or name.endswith('_rows') %}
        {{ return(var(name) | int) }}
    {% endif %}
    {{ return(var(name)) }}
{% endmacro %}

{% macro as_fraction(value) %}
    {% set text = value | string | trim %}
    {{ return((text[:-1] | float / 100) | round(12) if text.endswith('%') else value | float) }}
{% endmacro %}

{% macro menu() -%}
    {% for discount in setting('discounts') -%}
        select {{ as_double(discount) }} as discount{{ '' if loop.last else ' union all ' }}
    {%- endfor %}
{%- endmacro %}

{% macro passed_settings() %}
    {% set passed = invocation_args_dict.get('vars') or {} %}
    {{ return(dict((fromyaml(passed) or {}) if passed is string else passed, **engine_settings())) }}
{% endmacro %}

{# What `promocycle build` asks for; empty under plain dbt.
   Not a var, and not read while parsing, because a change to either makes dbt parse everything again. #}
{% macro build_options() %}
    {{ return(fromjson(env_var('_PROMOCYCLE_BUILD', '{}')) if execute else {}) }}
{% endmacro %}
