{{ config(materialized='ephemeral') }}

with coupons as (
    select * from {{ ref('reference_sample') }}
),

-- What came before the first mailing is unknown, so it does not pass for days without mail.
mailings as (
    select
        day,
        {{ day_number('day') }} as today,
        coalesce(lag({{ day_number('day') }}) over (order by day), {{ day_number('day') }} - 1)
            as previous_mailing
    from {{ ref('coupon_day_totals') }}
    group by day
),

-- A spell is a customer's unbroken run of mailings with a randomised coupon.
spells as (
    select
        coupons.*,
        mailings.today,
        case
            when
                lag(mailings.today) over (partition by coupons.customer_key order by mailings.today)
                = mailings.previous_mailing
                then null
            else mailings.previous_mailing
        end as spell_starts_after
    from coupons
    inner join mailings on coupons.day = mailings.day
),

memories as (
    select
        *,
        {%- for memory in range(1, 11) %}
        {%- set recent = 'partition by customer_key order by today range between %d preceding and 1 preceding' % memory %}
        max(discount) over ({{ recent }}) as max_{{ memory }},
        avg(discount) over ({{ recent }}) as avg_{{ memory }},
        {%- endfor %}
        today - max(spell_starts_after) over (partition by customer_key order by today) - 1 as known_days
    from spells
)

select
    memories.customer_key,
    memories.weight,
    memories.discount,
    memories.purchased,
    lengths.n as memory_days,
    {%- for metric in ['max', 'avg'] %}
    case lengths.n
        {%- for memory in range(1, 11) %}
        when {{ memory }} then memories.{{ metric }}_{{ memory }}
        {%- endfor %}
    end as reference_{{ metric }}{{ ',' if not loop.last }}
    {%- endfor %}
from memories
inner join ({{ integers(1, 10) }}) as lengths on memories.known_days >= lengths.n
