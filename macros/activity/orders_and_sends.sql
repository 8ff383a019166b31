{% macro has_send_times() %}
    {% set stored = raw_columns('coupons') %}
    {{ return('sent_at' in stored or '_sent_on_as_given' in stored) }}
{% endmacro %}

{# An order that was loaded with a date alone stands at midnight, before every coupon of its day. #}
{% macro has_time_of_day(instant) -%}
    {{ business_day('(' ~ instant ~ ' - interval 1 second)') }} = {{ business_day(instant) }}
{%- endmacro %}

{% macro is_our_code(code) -%}
    {%- set given = setting('coupon_codes') -%}
    {%- set of_menu = (setting('offers') or []) | map(attribute='code') | select | list -%}
    {%- set listed = "',' || replace(replace(lower(trim(" ~ code ~ ")), ';', ','), ', ', ',') || ','" -%}
    {%- for pattern in ([given] if given is string else given) + of_menu -%}
        {%- set plain = pattern | string | trim | lower | replace('!', '!!') | replace('%', '!%') | replace('_', '!_') -%}
        {%- set wanted = '%,' ~ plain | replace('*', '%') | replace('?', '_') ~ ',%' -%}
        {{ '' if loop.first else ' or ' }}({{ listed }}) like {{ text_literal(wanted) }} escape '!'
    {%- endfor -%}
{%- endmacro %}
