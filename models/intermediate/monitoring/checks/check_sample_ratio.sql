{{ config(materialized='ephemeral') }}

select
    'sample_ratio_mismatch' as check_name,
    experiment as subject,
    'warning' as severity,
    'The arms of experiment ' || experiment || ' differ from their expected sizes by more than chance explains, '
    || 'so its results may be biased.' as finding,
    'Look for customers lost from one arm. If the arms were meant to be unequal, load them with planned_share.'
        as remedy
from {{ ref('experiment_results') }}
where has_sample_ratio_mismatch and ends_on >= {{ days_before_decision(90) }}
group by experiment
