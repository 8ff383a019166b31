{{ config(tags=['guard']) }}

-- Two live runs would count a day's coupons twice.
select decision_date
from {{ source('ledger', 'allocation_runs') }}
where status = 'live'
group by decision_date
having count(*) > 1
