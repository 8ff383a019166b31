{# The allocator's myopic rule in SQL, for a relation that has q_0, q_1, ...: one column a menu level. #}

{% macro purchase_probability(discount) -%}
    1e0 / (1e0 + exp(least(700e0, -alpha - ({{ discount }} - {{ as_double(setting('nominal_discount')) }}) * beta)))
{%- endmacro %}


{% macro menu_probabilities() -%}
    {%- for discount in setting('discounts') %}
    {{ purchase_probability(as_double(discount)) }} as q_{{ loop.index0 }}{{ ',' if not loop.last }}
    {%- endfor %}
{%- endmacro %}


{# The discount with the best score under the columns `shadow_price`, `redemption_share` and `cost_share`. #}
{% macro best_discount() -%}
    {%- set kept = '1 - coalesce(cost_share, 0)' if setting('objective') == 'margin' else '1' -%}
    {%- set menu = setting('discounts') -%}
    {%- set scores = [] -%}
    {%- for discount in menu -%}
        {%- do scores.append(
            '(' ~ kept ~ ' - shadow_price * redemption_share * ' ~ as_double(discount) ~ ') * q_' ~ loop.index0
        ) -%}
    {%- endfor -%}
    case
        {%- for discount in menu[:-1] %}
        when {{ scores[loop.index0] }} >= greatest({{ scores[loop.index0:] | join(', ') }})
            then {{ as_double(discount) }}
        {%- endfor %}
        else {{ as_double(menu[-1]) }}
    end
{%- endmacro %}
