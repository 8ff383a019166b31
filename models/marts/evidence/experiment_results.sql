with moments as (
    select * from {{ ref('experiment_moments') }}
),

sizes as (
    select
        *,
        max(case when arm = 'control' then customers end) over (partition by experiment) as control_customers
    from {{ ref('experiment_sizes') }}
),

effects as (
    select
        treated.experiment,
        treated.arm,
        treated.metric,
        treated.unknown_column,
        treated.mean as arm_mean,
        controls.mean as control_mean,
        least(treated.buyers, controls.buyers) as fewest_buyers,
        treated.mean - controls.mean as effect,
        sqrt(treated.variance + controls.variance) as std_error,
        treated.cuped_mean - controls.cuped_mean as cuped_effect,
        sqrt(treated.cuped_variance + controls.cuped_variance) as cuped_std_error,
        (treated.mean - controls.mean) / nullif(abs(controls.mean), 0) as relative_lift,
        treated.variance as arm_variance,
        controls.variance as control_variance,
        power(controls.mean, 2) - power({{ z_95() }}, 2) * controls.variance as control_clearance
    from moments as treated
    left join moments as controls
        on treated.experiment = controls.experiment and treated.metric = controls.metric and controls.arm = 'control'
    where treated.arm <> 'control'
),

scores as (
    select
        *,
        -- Fieller's interval for a ratio of means. It has no ends while the control mean may be 0.
        sign(control_mean) * (arm_mean * control_mean / nullif(control_clearance, 0) - 1) as lift_centre,
        case
            when control_clearance > 0
                then sqrt(arm_variance * control_clearance + control_variance * arm_mean * arm_mean) / control_clearance
        end as lift_error,
        effect / nullif(std_error, 0) as z,
        cuped_effect / nullif(cuped_std_error, 0) as cuped_z
    from effects
)

select
    scores.experiment,
    scores.arm,
    scores.metric,
    sizes.starts_on,
    sizes.ends_on,
    least(sizes.ends_on, (select context.orders_through from {{ ref('run_context') }} as context)) as measured_through,
    cast(sizes.customers as bigint) as customers,
    cast(sizes.control_customers as bigint) as control_customers,
    scores.arm_mean,
    scores.control_mean,
    scores.effect,
    scores.std_error,
    {{ interval_columns('effect', 'scores.effect', 'scores.std_error') }},
    scores.relative_lift,
    {{ interval_columns('relative_lift', 'scores.lift_centre', 'scores.lift_error') }},
    {{ normal_tail('scores.z') }} as p_value,
    scores.cuped_effect,
    scores.cuped_std_error,
    {{ interval_columns('cuped_effect', 'scores.cuped_effect', 'scores.cuped_std_error') }},
    {{ normal_tail('scores.cuped_z') }} as cuped_p_value,
    sizes.sample_ratio_p_value,
    sizes.has_sample_ratio_mismatch,
    case
        when sizes.control_customers is null then 'The experiment has no arm named control to compare with.'
        when scores.unknown_column is not null
            then 'Unknown, as orders in the experiment have no ' || scores.unknown_column || '. Load them with it.'
        when sizes.has_sample_ratio_mismatch
            then
                'The arms are not of the ' || case when sizes.is_planned then 'planned' else 'equal' end
                || ' sizes expected, so the split may not be random.'
        when scores.fewest_buyers < 30
            then 'Too little data: an arm has fewer than 30 buyers, so intervals and p-values are rough.'
        when sizes.ends_on >= {{ decision_date() }}
            then 'Still running. Decide when it has ended, not on an early p-value.'
    end as note
from scores
inner join sizes on scores.experiment = sizes.experiment and scores.arm = sizes.arm
