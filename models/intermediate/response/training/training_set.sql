{%- set plan = planned_training() -%}

select *  -- noqa: AM04
from ({{ features_for(ref('training_spine'), earliest=plan.first_day) }}) as featured
-- Without a date of joining, only a history shows that an unmailed customer was on the list by then.
where {{ plan.is_due }} and (is_known_customer or orders_360d > 0 or coupon_avg_30d is not null)
