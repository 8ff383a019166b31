{# The share of customers to read so that `total_rows` shrink to about `wanted_rows`. #}
{% macro sample_share(total_rows, wanted_rows=setting('analysis_rows')) -%}
    least(1e0, {{ as_double(wanted_rows) }} / greatest(coalesce({{ total_rows }}, 1), 1))
{%- endmacro %}


{# Keys are uniform 63-bit hashes, so those up to this one are a stable random `share` of customers. #}
{% macro last_sampled_key(share) -%}
    cast({{ share }} * 9.223372036854775e18 as bigint)
{%- endmacro %}


{#
    False for an exploration coupon drawn from a menu that a business rule had narrowed: who gets
    such a draw is not random, so it would pass differences between customers off as coupon effects.
#}
{% macro is_free_draw(coupons) -%}
    (
        coalesce({{ coupons }}.reason, '') <> 'exploration'
        or {{ coupons }}.propensity < 1.0001e0 / {{ setting('discounts') | length }}
    )
{%- endmacro %}
