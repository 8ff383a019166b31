with numbered as (
    select coalesce(max(model_number), 0) + 1 as next_number from {{ source('ledger', 'models') }}
)

select
    result.model_id,
    numbered.next_number as model_number,
    result.status,
    result.message,
    plan.estimator,
    plan.trained_on,
    plan.first_day as trained_from,
    plan.last_day as trained_through,
    {{ add_days('plan.last_day', setting('response_days') - 1) }} as outcomes_through,
    plan.trained_under,
    plan.nominal_discount,
    result.training_rows,
    result.training_purchases,
    result.has_common_slope,
    result.discount_r2,
    result.drivers,
    result.parameters,
    result.fold_curves,
    result.borrowed_share,
    result.borrowed_share_error,
    result.borrowed_late_share,
    result.borrowed_late_share_error,
    result.leaking_columns,
    run.usual_order
from {{ ref('training_result') }} as result
cross join {{ ref('training_plan') }} as plan
cross join {{ ref('run_context') }} as run
cross join numbered
where result.status in ('accepted', 'rejected')
