{{ config(materialized='ephemeral') }}

with sums as (
    {%- for metric in ['revenue', 'margin', 'conversion', 'discount'] %}
        select
            experiment,
            arm,
            '{{ metric }}' as metric,
            {%- for total in ['y', 'yy', 'x', 'xx', 'xy'] %}
                sum({{ metric }}_{{ total }}) as {{ total }},
            {%- endfor %}
            {{ as_double('sum(customers)') }} as n,
            {{ '0' if metric == 'conversion' else 'sum(unknown_coupons)' }} as unknown_coupons,
            {{ 'sum(unknown_costs)' if metric == 'margin' else '0' }} as unknown_costs
        from {{ ref('experiment_totals') }}
        group by experiment, arm
        {{ 'union all' if not loop.last }}
    {%- endfor %}
),

-- One regression an experiment and metric, with a term for each arm: its residuals are deviations
-- from the arm's mean. CUPED's theta is the slope on the covariate within arms.
deviations as (
    select
        *,
        greatest(yy - y * y / n, 0) as y_squares,
        greatest(xx - x * x / n, 0) as x_squares,
        xy - x * y / n as products
    from sums
),

regressions as (
    select
        *,
        case
            when sum(x_squares) over fit > 1e-9 * sum(xx) over fit then sum(products) over fit / sum(x_squares) over fit
            else 0
        end as theta,
        case when n > 1 then sum(n) over fit / (sum(n) over fit - count(*) over fit) end as hc1_factor,
        case
            when sum(unknown_coupons) over fit > 0 then 'coupon_amount'
            when sum(unknown_costs) over fit > 0 then 'cost_amount'
        end as unknown_column
    from deviations
    window fit as (partition by experiment, metric)
)

select
    experiment,
    arm,
    metric,
    unknown_column,
    case when unknown_column is null then y / n end as mean,
    case when unknown_column is null then hc1_factor * y_squares / n / n end as variance,
    case when unknown_column is null then (y - theta * x) / n end as cuped_mean,
    case
        when unknown_column is null
            then hc1_factor * greatest(y_squares - 2 * theta * products + theta * theta * x_squares, 0) / n / n
    end as cuped_variance,
    max(case when metric = 'conversion' then y end) over (partition by experiment, arm) as buyers
from regressions
