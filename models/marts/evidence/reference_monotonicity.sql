{%- set sizes = ['small', 'large'] %}

with clusters as (
    {%- for offer in sizes %}
        select
            memory_days,
            '{{ offer }}' as offer_size,
            {%- for reference in sizes %}
                {{ offer }}_after_{{ reference }}_days as {{ reference }}_days,
                {{ offer }}_after_{{ reference }}_purchases as {{ reference }}_purchases,
            {%- endfor %}
            is_sampled
        from {{ ref('reference_clusters') }}
        where {{ offer }}_after_small_days + {{ offer }}_after_large_days > 0
        {{ 'union all' if not loop.last }}
    {%- endfor %}
),

totals as (
    select
        memory_days,
        offer_size,
        {%- for reference in sizes %}
            sum({{ reference }}_days) as {{ reference }}_days,
            sum({{ reference }}_purchases) as {{ reference }}_purchases,
        {%- endfor %}
        least(sum(small_purchases), sum(large_purchases)) as fewest_purchases,
        bool_or(is_sampled) as is_sampled
    from clusters
    group by memory_days, offer_size
),

-- The delta method on the log of the ratio.
errors as (
    select
        totals.memory_days,
        totals.offer_size,
        sqrt(sum(power(
            clusters.small_purchases / totals.small_purchases - clusters.small_days / totals.small_days
            - clusters.large_purchases / totals.large_purchases + clusters.large_days / totals.large_days,
            2
        ))) as log_std_error
    from clusters
    inner join totals on clusters.memory_days = totals.memory_days and clusters.offer_size = totals.offer_size
    where totals.fewest_purchases >= 5
    group by totals.memory_days, totals.offer_size
),

ratios as (
    select
        totals.*,
        {{ safe_divide('totals.small_purchases * totals.large_days', 'totals.large_purchases * totals.small_days') }}
            as ratio,
        exp({{ z_95() }} * errors.log_std_error) as margin
    from totals
    left join errors on totals.memory_days = errors.memory_days and totals.offer_size = errors.offer_size
)

select
    cast(memory_days as int) as memory_days,
    offer_size,
    ratio - 1 as purchase_rate_change,
    ratio / margin - 1 as purchase_rate_change_low,
    ratio * margin - 1 as purchase_rate_change_high,
    {%- for reference in sizes %}
        cast(round({{ reference }}_days) as bigint) as {{ reference }}_reference_days,
        cast(round({{ reference }}_purchases) as bigint) as {{ reference }}_reference_purchases,
    {%- endfor %}
    case
        when fewest_purchases < 10 then 'too_little_data'
        when ratio / margin > 1 then 'higher'
        when ratio * margin < 1 then 'lower'
        when ratio / margin > 0.9 and ratio * margin < 1.1 then 'no_effect'
        else 'too_little_data'
    end as verdict,
    is_sampled
from ratios
