select customer_key
from {{ ref('order_days') }}
where day >= {{ days_before_decision(setting('training_days') + setting('response_days')) }} and gross_amount > 0
group by customer_key
having count(*) > (select limits.most_orders from {{ ref('usual_limits') }} as limits)
