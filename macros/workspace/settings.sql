{# A setting as `Settings` reads it: "15%" is 0.15, and the menu ascends. `offers` give the discounts. #}
{% macro setting(name) %}
    {% set default = var('promocycle_defaults')[name] %}
    {% set value = host_settings().get(name, default) if is_installed() else var(name, default) %}
    {% if name == 'discounts' and setting('offers') %}
        {{ return(offers() | map(attribute='discount') | list) }}
    {% elif name == 'nominal_discount' and setting('offers') %}
        {{ return(nearest_on_menu(as_fraction(value))) }}
    {% elif name == 'discounts' %}
        {% set discounts = [] %}
        {% for discount in value %}{% do discounts.append(as_fraction(discount)) %}{% endfor %}
        {{ return(discounts | sort) }}
    {% elif name == 'customer_features' and value %}
        {{ return(value | map('lower') | list) }}
    {% elif name in ('nominal_discount', 'exploration_share') %}
        {{ return(as_fraction(value)) }}
    {% elif name.endswith(('_days', '_rows')) and name != 'send_days' %}
        {{ return(value | int) }}
    {% endif %}
    {{ return(value) }}
{% endmacro %}

{% macro as_fraction(value) %}
    {% set text = value | string | trim %}
    {{ return((text[:-1] | float / 100) | round(12) if text.endswith('%') else value | float) }}
{% endmacro %}

{% macro passed_settings() %}
    {% set passed = dict(host_settings() if is_installed() else command_line_vars(), **engine_settings()) %}
    {# These can hold credentials, so no table keeps them. #}
    {% for name in ('attach', 'extensions', 'secrets') %}{% do passed.pop(name, none) %}{% endfor %}
    {{ return(passed) }}
{% endmacro %}

{% macro command_line_vars() %}
    {% set given = invocation_args_dict.get('vars') or {} %}
    {{ return((fromyaml(given) or {}) if given is string else given) }}
{% endmacro %}

{# What `promocycle build` asks for; empty under plain dbt.
   Not a var, and not read while parsing, because a change to either makes dbt parse everything again. #}
{% macro build_options() %}
    {{ return(fromjson(env_var('_PROMOCYCLE_BUILD', '{}')) if execute else {}) }}
{% endmacro %}
