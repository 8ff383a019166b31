-- Each cluster's sums of x, the reference, and y, the purchase.
with clusters as (
    {%- for metric in ['max', 'avg'] %}
        select
            memory_days,
            '{{ metric }}' as metric,
            is_sampled,
            days as n,
            purchases as y,
            {{ metric }}_sum as x,
            {{ metric }}_squares as xx,
            {{ metric }}_on_purchases as xy
        from {{ ref('reference_clusters') }}
        {{ 'union all' if not loop.last }}
    {%- endfor %}
),

means as (
    select
        memory_days,
        metric,
        count(*) as clusters,
        bool_or(is_sampled) as is_sampled,
        {%- for total in ['x', 'y', 'xx', 'xy'] %}
            sum({{ total }}) / sum(n) as mean_{{ total }},
        {%- endfor %}
        sum(n) as days
    from clusters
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

-- The sandwich estimator of the slope of y on x.
scores as (
    select
        fits.memory_days,
        fits.metric,
        sum(power(
            clusters.xy - fits.mean_y * clusters.x - fits.mean_x * (clusters.y - fits.mean_y * clusters.n)
            - fits.covariance / fits.x_variance
            * (clusters.xx - fits.mean_x * (2 * clusters.x - fits.mean_x * clusters.n)),
            2
        )) as squares
    from clusters
    inner join regressions as fits on clusters.memory_days = fits.memory_days and clusters.metric = fits.metric
    group by fits.memory_days, fits.metric
),

correlations as (
    select
        fits.*,
        fits.covariance / sqrt(fits.x_variance * fits.y_variance) as correlation,
        -- The sandwich collapses when few purchases all share one reference; independence is its floor.
        case when fits.x_variance * fits.y_variance > 0 and fits.clusters > 1 then sqrt(greatest(
            scores.squares * fits.clusters / (fits.clusters - 1) / fits.x_variance / fits.y_variance,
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
