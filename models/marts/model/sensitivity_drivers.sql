select
    serving.model_id,
    drivers.feature,
    catalogue.label || coalesce(' is ' || drivers.value, '') as label,
    catalogue.family,
    drivers.coefficient,
    cast(row_number() over (order by abs(drivers.coefficient) desc, drivers.feature asc) as int) as rank,
    not serving.has_common_slope as is_used_by_model
from {{ ref('driver_coefficients') }} as drivers
inner join {{ ref('model_features') }} as catalogue on drivers.source = catalogue.feature
cross join {{ ref('current_model') }} as serving
