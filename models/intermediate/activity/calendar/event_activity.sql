{%- set feeds = {
    'order_days': 'orders', 'cart_days': 'carts', 'email_firsts': 'email_events', 'web_days': 'web_events'
} -%}

with peaks as (
    select * from {{ ref('event_days') }}
    where is_measured and demand > 1 and day >= {{ days_before_decision(360 + setting('randomized_training_days')) }}
),

feed_days as (
    select * from {{ ref('feed_days') }}
),

-- The share of each feed's rows that an ordinary day would not have had.
excess as (
    select
        feeds.feed,
        feeds.day,
        1 - {{ safe_divide('median(coalesce(usual.row_count, 0))', 'max(feeds.row_count)') }} as share
    from feed_days as feeds
    inner join peaks on feeds.day = peaks.day
    inner join {{ ref('comparable_days') }} as comparable on feeds.day = comparable.day
    left join feed_days as usual on feeds.feed = usual.feed and comparable.peer_day = usual.day
    group by feeds.feed, feeds.day
),

active as (
    {%- for table, feed in feeds.items() %}
        select distinct
            '{{ table }}' as activity,
            '{{ feed }}' as feed,
            customer_key,
            day
        from {{ ref(table) }}
        where day in (select peaks.day from peaks)
        {{ 'union all' if not loop.last }}
    {%- endfor %}
),

marked as (
    select
        active.*,
        case when bought.day is null then 0 else 1 end as has_bought,
        1 - 1 / peaks.demand as extra_buyers,
        case when active.feed = 'orders' then 1 - 1 / peaks.demand else excess.share end as extra_share
    from active
    inner join peaks on active.day = peaks.day
    inner join excess on active.feed = excess.feed and active.day = excess.day
    left join active as bought
        on bought.feed = 'orders' and active.customer_key = bought.customer_key and active.day = bought.day
),

counted as (
    select
        *,
        extra_share * count(*) over (partition by feed, day) as extra,
        sum(has_bought) over (partition by feed, day) as buyers,
        sum(1 - has_bought) over (partition by feed, day) as others
    from marked
)

-- One draw decides a customer's day in every feed, so an order that goes takes its browsing along.
select
    activity,
    customer_key,
    day
from counted
where
    {{ stable_uniform('customer_key', day_number('day') ~ ' + 5000011') }} < case
        when has_bought = 1 then least(extra_buyers, {{ safe_divide('extra', 'buyers') }})
        else {{ safe_divide('extra - extra_buyers * buyers', 'others') }}
    end
