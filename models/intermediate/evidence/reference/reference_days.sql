{{ config(materialized='ephemeral') }}

with mailings as (
    select
        day,
        row_number() over (order by day) as mailing,
        min(day) over () as first_day
    from {{ ref('coupon_day_totals') }}
    group by day
),

lengths as (
    {{ integers(1, 10) }}
),

-- How many mailings each memory holds. What came before the first one is unknown, not a lack of mail.
memories as (
    select
        today.mailing,
        lengths.n as memory_days,
        count(*) as coupons
    from mailings as today
    cross join lengths
    inner join mailings as earlier
        on today.day > earlier.day and {{ add_days('today.day', '-lengths.n') }} <= earlier.day
    where {{ add_days('today.day', '-lengths.n') }} >= today.first_day and {{ in_batch('today.day') }}
    group by today.mailing, lengths.n
),

sampled as (
    select * from {{ ref('reference_sample') }}
),

-- `skipped` stays the same through a customer's unbroken run of randomised mailings.
coupons as (
    select
        draws.customer_key,
        draws.day,
        draws.discount,
        mailings.mailing,
        mailings.mailing - row_number() over (partition by draws.customer_key order by mailings.mailing) as skipped
    from ({{ free_draws() }}) as draws
    inner join mailings on draws.day = mailings.day
    where {{ in_batch('draws.day', 10) }} and draws.customer_key in (select sampled.customer_key from sampled)
),

runs as (
    select
        *,
        {%- for age in range(1, 11) %}
            lag(discount, {{ age }}) over run as earlier_{{ age }},
        {%- endfor %}
        row_number() over run - 1 as earlier_coupons
    from coupons
    window run as (partition by customer_key, skipped order by mailing)
)

{%- set earlier = [] %}
{%- for age in range(1, 11) %}{% do earlier.append('runs.earlier_' ~ age) %}{% endfor %}

select
    runs.customer_key,
    runs.day,
    runs.discount,
    sampled.weight,
    sampled.purchased,
    memories.memory_days,
    case memories.coupons
        when 1 then runs.earlier_1
        {%- for coupons in range(2, 11) %}
            when {{ coupons }} then greatest({{ earlier[:coupons] | join(', ') }})
        {%- endfor %}
    end as reference_max,
    case memories.coupons
        {%- for coupons in range(1, 11) %}
            when {{ coupons }} then {{ earlier[:coupons] | join(' + ') }}
        {%- endfor %}
    end / memories.coupons as reference_avg
from runs
inner join sampled on runs.customer_key = sampled.customer_key and runs.day = sampled.day
inner join memories on runs.mailing = memories.mailing and runs.earlier_coupons >= memories.coupons
