{%- set plan = planned_training() -%}

select *
from ({{ features_for(ref('training_spine'), earliest=plan.first_day) }}) as featured
where {{ plan.is_due }}
