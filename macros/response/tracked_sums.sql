{# What drift follows, over rows with `discount`, `orders`, `gross_amount` and `coupon_amount`. #}
{% macro observed_sums(weight=1) -%}
    sum({{ weight }} * discount * orders) as observed_orders,
    sum({{ weight }} * discount * gross_amount) as observed_gross,
    case
        when count(coupon_amount) = count(*)
            then sum({{ weight }} * greatest(least(coupon_amount, discount * gross_amount), 0))
    end as observed_discount
{%- endmacro %}
