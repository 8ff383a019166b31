{{ config(materialized='view') }}

with predicted as (
    select
        scores.*,
        spine.discount,
        spine.offer,
        spine.fixed_amount,
        spine.purchased,
        spine.weight,
        spine.is_randomized,
        spine.propensity,
        spine.orders,
        spine.gross_amount,
        spine.coupon_amount
    from {{ ref('held_out_scores') }} as scores
    inner join {{ ref('training_spine') }} as spine
        on scores.customer_key = spine.customer_key and scores.day = spine.decision_date
),

-- Mid-ranks among all coupon days, not among the sample. β is ranked within a fold, as each has its own model.
ranked as (
    select
        *,
        (sum(weight) over (order by probability) - sum(weight) over (partition by probability) / 2)
        / sum(weight) over () as probability_rank,
        (sum(weight) over (partition by fold order by beta) - sum(weight) over (partition by fold, beta) / 2)
        / sum(weight) over (partition by fold) as beta_rank
    from predicted
)

select
    trained.model_id,
    ranked.*,
    cast(least(10, floor(10 * ranked.probability_rank) + 1) as int) as probability_decile,
    cast(least(5, floor(5 * ranked.beta_rank) + 1) as int) as beta_quintile
from ranked
cross join {{ ref('new_model') }} as trained
