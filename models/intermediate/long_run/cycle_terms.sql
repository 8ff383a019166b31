{% set most_sampled = 100000 %}

with economics as (
    select * from {{ ref('order_economics') }}
),

audience as (
    select count(*) as customers from {{ ref('scored_customers') }}
),

long_runs as (
    select
        planning_price,
        row_number() over (order by decision_date desc, run_id asc) as recency
    from {{ source('ledger', 'allocation_runs') }}
    where status = 'live' and planning_price is not null and decision_date <= {{ decision_date() }}
)

select
    {{ decision_date() }} as decision_date,
    audience.customers,
    forecast.curves,
    rhythm.days_between_sends,
    case
        when {{ (setting('objective') == 'margin') | lower }} then 1 - coalesce(economics.cost_share, 0)
        else 1e0
    end as margin,
    coalesce(long_runs.planning_price, 1) as planning_price,
    -- Keys are hashes, so the lowest are a random sample.
    case
        when audience.customers <= {{ most_sampled }} then 9223372036854775807
        else cast(floor(9.223372e18 * {{ most_sampled }} / audience.customers) as bigint)
    end as last_sampled_key
from economics
cross join audience
cross join {{ ref('mailing_rhythm') }} as rhythm
left join {{ ref('spend_forecast') }} as forecast on true
left join long_runs on long_runs.recency = 1
