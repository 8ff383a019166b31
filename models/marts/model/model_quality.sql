with outcomes as (
    select
        *,
        greatest(case when purchased = 1 then probability else 1 - probability end, 1e-15) as likelihood
    from {{ ref('held_out_outcomes') }}
),

means as (
    select
        model_id,
        sum(weight) as customer_days,
        sum(weight * purchased) / sum(weight) as observed_rate,
        sum(weight * probability) / sum(weight) as predicted_rate,
        -sum(weight * ln(likelihood)) / sum(weight) as log_loss,
        sum(weight * beta) / sum(weight) as mean_beta,
        sum(case when beta > 0 then weight else 0 end) / sum(weight) as positive_beta_share
    from outcomes
    group by model_id
),

compared as (
    select
        *,
        -observed_rate * ln(greatest(observed_rate, 1e-15))
        - (1 - observed_rate) * ln(greatest(1 - observed_rate, 1e-15)) as baseline_log_loss
    from means
)

select
    serving.model_id,
    serving.estimator,
    serving.trained_on,
    serving.trained_from,
    serving.trained_through,
    serving.training_purchases,
    cast(round(compared.customer_days) as bigint) as customer_days,
    compared.observed_rate,
    compared.predicted_rate,
    compared.log_loss,
    compared.baseline_log_loss,
    compared.mean_beta,
    compared.positive_beta_share,
    serving.has_common_slope
from {{ ref('current_model') }} as serving
inner join compared on serving.model_id = compared.model_id
