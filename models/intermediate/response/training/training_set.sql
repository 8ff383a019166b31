{%- set plan = planned_training() -%}

select *  -- noqa: AM04
from ({{ features_for(ref('training_spine'), earliest=plan.first_day) }}) as featured
where {{ plan.is_due }}
