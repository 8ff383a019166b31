-- Each customer's sums of x, the reference, and y, the purchase.
with customers as (
    {%- for metric in ['max', 'avg'] %}
        select
            memory_days,
            '{{ metric }}' as metric,
            weight,
            customer_days as n,
            purchases as y,
            {{ metric }}_sum as x,
            {{ metric }}_squares as xx,
            {{ metric }}_on_purchases as xy
        from {{ ref('reference_customers') }}
        {{ 'union all' if not loop.last }}
    {%- endfor %}
),

means as (
    select
        memory_days,
        metric,
        count(*) as customers,
        max(weight) > 1 as is_sampled,
        {%- for total in ['x', 'y', 'xx', 'xy'] %}
            sum(weight * {{ total }}) / sum(weight * n) as mean_{{ total }},
        {%- endfor %}
        sum(weight * n) as days
    from customers
    group by memory_days, metric
),

regressions as (
    select
        *,
        case when mean_xx - mean_x * mean_x > 1e-12 then mean_xx - mean_x * mean_x end as x_variance,
        case when mean_y > 0 and mean_y < 1 then mean_y * (1 - mean_y) end as y_variance,
        mean_xy - mean_x * mean_y as covariance
    from means
),

-- The sandwich estimator of the slope of y on x, with customers as clusters.
scores as (
    select
        fits.memory_days,
        fits.metric,
        sum(power(customers.weight * (
            customers.xy - fits.mean_y * customers.x - fits.mean_x * (customers.y - fits.mean_y * customers.n)
            - fits.covariance / fits.x_variance
            * (customers.xx - fits.mean_x * (2 * customers.x - fits.mean_x * customers.n))
        ), 2)) as squares
    from customers
    inner join regressions as fits on customers.memory_days = fits.memory_days and customers.metric = fits.metric
    group by fits.memory_days, fits.metric
),

correlations as (
    select
        fits.*,
        fits.covariance / sqrt(fits.x_variance * fits.y_variance) as correlation,
        -- The sandwich collapses when few purchases all share one reference; independence is its floor.
        case when fits.x_variance * fits.y_variance > 0 and fits.customers > 1 then sqrt(greatest(
            scores.squares * fits.customers / (fits.customers - 1) / fits.x_variance / fits.y_variance,
            fits.days
        )) / fits.days end as std_error,
        0.01e0 * sqrt(fits.y_variance / fits.x_variance) / fits.mean_y as change_per_correlation
    from regressions as fits
    inner join scores on fits.memory_days = scores.memory_days and fits.metric = scores.metric
)

select
    cast(memory_days as int) as memory_days,
    metric,
    correlation,
    std_error,
    {{ interval_columns('correlation', 'correlation', 'std_error') }},
    {{ normal_tail('(-correlation / std_error)') }} as p_value,
    correlation * change_per_correlation as rate_change_per_point,
    std_error * change_per_correlation as rate_change_std_error,
    cast(round(days) as bigint) as customer_days,
    cast(round(days * mean_y) as bigint) as purchases,
    is_sampled
from correlations
