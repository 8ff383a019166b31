{{ config(materialized='ephemeral') }}

-- Each customer is tried at 41 shadow prices, so a tenth of `analysis_rows` is read.
with sampling as (
    select
        count(*) as customers,
        {{ last_sampled_key(sample_share('10 * count(*)')) }} as last_key
    from {{ ref('audience') }}
    where is_contactable
),

scores as (
    select * from {{ ref('scored_customers') }}
    where customer_key <= (select sampling.last_key from sampling)
),

contactable as (
    select customer_key from {{ ref('audience') }}
    where is_contactable and customer_key <= (select sampling.last_key from sampling)
),

sampled as (
    select scores.* from scores
    inner join contactable on scores.customer_key = contactable.customer_key
),

forecasts as (
    select
        customer_key,
        {{ menu_columns() }}
    from ({{ offer_forecast('sampled', ['customer_key']) }}) as offers
    group by customer_key
)

select
    forecasts.*,
    economics.cost_share,
    sampling.customers / {{ as_double('count(*) over ()') }} as weight
from forecasts
cross join sampling
cross join {{ ref('order_economics') }} as economics
