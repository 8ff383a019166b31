{# What drift follows, over `rows` with `discount`, `fixed_amount`, `orders`, `gross_amount` and `coupon_amount`. #}
{% macro observed_sums(rows, weight=1) -%}
    {%- set face = face_value(rows, 'orders', 'gross_amount') -%}
    sum({{ weight }} * discount * orders) as observed_orders,
    sum({{ weight }} * discount * gross_amount) as observed_gross,
    sum({{ weight }} * {{ face }}) as observed_face,
    case
        when count(coupon_amount) = count(*)
            then sum({{ weight }} * greatest(least(coupon_amount, {{ face }}), 0))
    end as observed_discount
{%- endmacro %}
