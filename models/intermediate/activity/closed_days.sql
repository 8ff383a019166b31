select distinct totals.day
from {{ ref('coupon_day_totals') }} as totals
cross join {{ ref('run_context') }} as run
where {{ add_days('totals.day', setting('response_days') - 1) }} <= run.orders_through
