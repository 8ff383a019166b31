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
    select * from {{ ref('customer_scores') }}
    where customer_key <= (select sampling.last_key from sampling)
),

contactable as (
    select customer_key from {{ ref('audience') }}
    where is_contactable and customer_key <= (select sampling.last_key from sampling)
)

select
    scores.alpha,
    scores.beta,
    economics.order_value,
    economics.redemption_share,
    economics.cost_share,
    sampling.customers / {{ as_double('count(*) over ()') }} as weight,
    {{ menu_probabilities() }}
from scores
inner join contactable on scores.customer_key = contactable.customer_key
cross join sampling
cross join {{ ref('order_economics') }} as economics
