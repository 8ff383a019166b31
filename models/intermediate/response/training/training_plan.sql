with settings as (
    select * from {{ ref('model_settings') }}
),

training_window as (
    select * from {{ ref('training_window') }}
),

servable as (
    {{ servable_models(source('ledger', 'models')) }}
),

-- A rejected model counts as an attempt, or it would be trained and rejected again every morning.
attempts as (
    select max(trained_on) as last_trained_on from servable
)

select
    settings.decision_date as trained_on,
    settings.trained_under,
    {{ text_literal(setting('estimator')) }} as estimator,
    {{ as_double(setting('nominal_discount')) }} as nominal_discount,
    training_window.first_day,
    training_window.first_full_day,
    training_window.last_day,
    serving.model_id as serving_model_id,
    serving.trained_through as serving_trained_through,
    serving.parameters as serving_parameters,
    (
        serving.model_id is null
        or settings.force_retrain
        or {{ days_between('attempts.last_trained_on', 'settings.decision_date') }} >= {{ setting('retrain_days') }}
    ) as is_due
from settings
cross join training_window
cross join attempts
left join servable as serving on serving.status = 'accepted' and serving.recency = 1
