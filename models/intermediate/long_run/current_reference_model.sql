-- Once a policy settles, references stop varying and new logs say little about them.
-- So a clear earlier finding keeps serving, for up to half a year, over a much vaguer new one.

with valid as (
    select
        *,
        row_number() over (partition by trained_through order by training_number desc) as attempt,
        max(trained_through) over () as latest_day
    from {{ ref('reference_models') }}
    where
        outcomes_through < {{ decision_date() }}
        and memory_days = {{ setting('memory_days') }}
        and response_days = {{ setting('response_days') }}
        and nominal_discount = {{ as_double(setting('nominal_discount')) }}
        and timezone = {{ text_literal(setting('timezone')) }}
),

recent as (
    select
        *,
        min(case when status <> 'too_thin' then std_error end) over () as least_error
    from valid
    -- Training on the same days again, as after a correction, withdraws the earlier attempt.
    where attempt = 1 and trained_through >= {{ add_days('latest_day', -182) }}
),

ranked as (
    select
        *,
        row_number() over (
            order by
                case when status <> 'too_thin' and std_error <= 2 * least_error then 0 else 1 end asc,
                trained_through desc
        ) as preference
    from recent
)

select
    model_id,
    trained_from,
    trained_through,
    status,
    message,
    odds_change,
    odds_change_low,
    odds_change_high,
    customer_days,
    purchases,
    parameters,
    trained_through < latest_day as is_carried_over
from ranked
where preference = 1
