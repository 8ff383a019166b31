{% macro add_days(day, days) %}{{ return(adapter.dispatch('add_days', 'promocycle')(day, days)) }}{% endmacro %}

{% macro default__add_days(day, days) -%}
    ({{ day }} + cast({{ days }} as int))
{%- endmacro %}

{% macro days_between(earlier, later) %}
    {{ return(adapter.dispatch('days_between', 'promocycle')(earlier, later)) }}
{% endmacro %}

{% macro default__days_between(earlier, later) -%}
    ({{ later }} - {{ earlier }})
{%- endmacro %}

{% macro day_number(day) %}{{ return(days_between("date '1970-01-01'", day)) }}{% endmacro %}

{% macro month_of(day) -%}
    cast(date_trunc('month', {{ day }}) as date)
{%- endmacro %}

{# Monday is 1. Counted from a Monday long ago, as the engines number weekdays differently. #}
{% macro day_of_week(day) -%}
    cast({{ days_between("date '1900-01-01'", day) }} % 7 + 1 as int)
{%- endmacro %}

{# The date of an instant in the business time zone, whatever the connection's zone. #}
{% macro business_day(instant) %}{{ return(adapter.dispatch('business_day', 'promocycle')(instant)) }}{% endmacro %}

{% macro default__business_day(instant) -%}
    {%- if setting('timezone') == 'UTC' -%}
        {#- Many times faster than a calendar look-up. -#}
        cast(make_timestamp(epoch_us({{ instant }})) as date)
    {%- else -%}
        cast(timezone({{ text_literal(setting('timezone')) }}, {{ instant }}) as date)
    {%- endif -%}
{%- endmacro %}
