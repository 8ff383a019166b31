{#
    P(Z > z) for a standard normal Z, to about 13 significant digits far into the tail.
    Neither engine has erfc. This is the midpoint rule, with step 1/2, on
    erfc(x) = x/pi exp(-x^2) integral exp(-t^2) / (x^2 + t^2) dt, plus the residue of the pole at t = ix.
#}
{% macro normal_tail(z) -%}
    (
        {{ z }} * sqrt(0.125e0) / pi() * exp(-0.5e0 * {{ z }} * {{ z }}) * (
            {%- for node in range(1, 27, 2) %}
            {{ '+' if not loop.first }} exp(-{{ node * node / 16 }}e0) / (0.5e0 * {{ z }} * {{ z }} + {{ node * node / 16 }}e0)
            {%- endfor %}
        )
        + case
            when {{ z }} > 8.88e0 then 0e0
            else 1e0 / (1e0 + exp(sqrt(8e0) * pi() * {{ z }}))
        end
    )
{%- endmacro %}


{#
    A select of `key` and `p_value` = P(chi-square > statistic), for a relation with the columns `key`,
    `statistic` and `degrees` (1 to 10,000). It sums the finite series that whole degrees have.
#}
{% macro chi_square_tails(relation, key) -%}
    select
        {{ key }},
        least(1e0, max(degrees % 2 * 2 * {{ normal_tail('root') }}) + sum(
            case when power + 1 <= degrees / 2e0 then exp(power * ln(half) - half - log_gamma) else 0e0 end
        )) as p_value
    from (
        select
            *,
            sqrt(2 * half) as root,
            degrees % 2 * ln(pi()) / 2
            + sum(ln(case when power = 0 then 1e0 else power end)) over (partition by {{ key }} order by power)
                as log_gamma
        from (
            select
                tests.{{ key }},
                tests.degrees,
                greatest(tests.statistic / 2, 1e-300) as half,
                terms.n + tests.degrees % 2 / 2e0 as power
            from {{ relation }} as tests
            inner join ({{ integers(0, 4999) }}) as terms on 2 * terms.n < tests.degrees
            where tests.degrees <= 10000
        ) as powers
    ) as series
    group by {{ key }}
{%- endmacro %}


{# Standard errors on each side of a 95% interval. #}
{% macro z_95() -%}
    1.959963984540054e0
{%- endmacro %}


{# The columns NAME_low and NAME_high: a 95% normal interval. #}
{% macro interval_columns(name, estimate, std_error) -%}
    {{ estimate }} - {{ z_95() }} * {{ std_error }} as {{ name }}_low,
    {{ estimate }} + {{ z_95() }} * {{ std_error }} as {{ name }}_high
{%- endmacro %}


{#
    Standard errors on each side of an interval that holds on all days at once with a chance of 95%: Robbins'
    normal mixture. It is narrowest, at 3.04, when `days` reaches `planned_days`.
#}
{% macro anytime_errors(days, planned_days) -%}
    {%- set information = '(8.2e0 * ' ~ days ~ ' / ' ~ planned_days ~ ')' -%}
    sqrt((1 + 1 / {{ information }}) * ln((1 + {{ information }}) / (0.05e0 * 0.05e0)))
{%- endmacro %}
