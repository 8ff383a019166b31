{%- set plan = planned_training() -%}
{%- set in_window = plan.is_due ~ ' and day between ' ~ plan.first_day ~ ' and ' ~ plan.last_day -%}
{%- set rows = as_double(setting('training_rows')) -%}

with sent as (
    select
        sum(randomized_sends) as randomized_sends,
        sum(case when day >= {{ plan.first_full_day }} then sends - randomized_sends else 0 end)
        + (select coalesce(sum(unmailed.customers), 0) from {{ ref('unmailed_days') }} as unmailed) as other_sends
    from {{ ref('coupon_day_totals') }}
    where {{ in_window }}
),

bought as (
    select
        count(case when is_randomized then 1 end) as randomized_purchases,
        count(*) - count(case when is_randomized then 1 end) as other_purchases
    from {{ ref('training_responses') }}
),

-- Every purchase is kept until purchases fill half the sample. Then randomised ones have first claim on a quarter.
kept as (
    select
        sent.*,
        bought.*,
        least(bought.randomized_purchases, greatest({{ rows }} / 4, {{ rows }} / 2 - bought.other_purchases))
            as randomized_kept,
        least(bought.randomized_purchases + bought.other_purchases, {{ rows }} / 2) as all_kept
    from sent
    cross join bought
),

purchase_rates as (
    select
        *,
        coalesce({{ safe_divide('randomized_kept', 'randomized_purchases') }}, 1) as randomized_rate,
        coalesce({{ safe_divide('all_kept - randomized_kept', 'other_purchases') }}, 1) as other_rate,
        -- Beyond twenty for each purchase, further rows without one add time but hardly any information.
        least({{ rows }} - all_kept, greatest(20 * all_kept, 20000)) as room
    from kept
)

select
    randomized_rate,
    other_rate,
    least(1, coalesce({{ safe_divide(
        'room',
        'randomized_rate * (randomized_sends - randomized_purchases) + other_rate * (other_sends - other_purchases)'
    ) }}, 1)) as non_purchase_factor
from purchase_rates
