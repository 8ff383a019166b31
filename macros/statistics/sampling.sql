{# The share of customers to read so that `total_rows` shrink to about `wanted_rows`. #}
{% macro sample_share(total_rows, wanted_rows=setting('analysis_rows')) -%}
    least(1e0, {{ as_double(wanted_rows) }} / greatest(coalesce({{ total_rows }}, 1), 1))
{%- endmacro %}


{# Keys are uniform 63-bit hashes, so those up to this one are a stable random `share` of customers. #}
{% macro last_sampled_key(share) -%}
    cast({{ share }} * 9.223372036854775e18 as bigint)
{%- endmacro %}


{#
    The uniform cohort's coupons and the random ones that were loaded, less those drawn from a menu that a business
    rule had narrowed: who gets such a draw is not random, so it would pass differences between customers off as
    coupon effects. Each is judged by the menu of its own day. `learning` draws are left out too: their shares
    move from day to day, so a season would pass for an effect.
#}
{% macro free_draws() -%}
    select coupons.*
    from {{ ref('randomized_days') }} as coupons
    left join (
        select runs.decision_date, count(*) as offers
        from {{ source('ledger', 'allocation_coupons') }} as offered
        inner join {{ source('ledger', 'allocation_runs') }} as runs on offered.run_id = runs.run_id
        where runs.status = 'live' and offered.customers > 0
        group by runs.decision_date
    ) as menus on coupons.day = menus.decision_date
    where case coupons.reason
        when 'learning' then false
        when 'exploration' then coalesce(coupons.propensity * menus.offers, 0) < 1.0001e0
        else true
    end
{%- endmacro %}


{# The first day since training that is read. As a literal, it lets the engine skip those before it. #}
{% macro first_later_day() %}
    {% set bound = days_before_decision(setting('retrain_days') + setting('response_days') + 28) %}
    {% set through = stored_row('current_model').get('trained_through') %}
    {{ return("greatest(%s, date '%s')" % (bound, as_date(through)) if through else bound) }}
{% endmacro %}
