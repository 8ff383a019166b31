name: promocycle
version: "0.1.0"
config-version: 2
require-dbt-version: [">=1.11.0", "<1.12.0"]
profile: promocycle

test-paths: [tests/dbt]
# In a host, models/overview.md is left out, as `dbt docs` would open on it and not on the host's own.
docs-paths: ["{{ 'models' if target.profile_name == 'promocycle' else 'models/marts' }}", macros, seeds]

flags:
  send_anonymous_usage_stats: false
  skip_nodes_if_on_run_start_fails: true

vars:
  # `version` again, which no macro can read.
  promocycle_release: "0.1.0"
  # The settings and their only defaults; docs/settings.md explains each.
  # One level down, where no var of a project that installs us can replace them.
  promocycle_defaults:
    discounts: [0.10, 0.12, 0.15, 0.17, 0.20]
    offers: null
    nominal_discount: 0.15
    usual_offer: null
    monthly_budget: null
    decision_date: null
    timezone: UTC
    response_days: 1
    send_days: null
    coupon_codes: null
    estimator: orthogonal
    customer_features: null
    retrain_days: 14
    training_days: 90
    randomized_training_days: 360
    training_rows: 400000
    analysis_rows: 1000000
    exploration_share: 0.01
    policy: myopic
    holdout_share: 0
    memory_days: 7
    eligible: null
    segments: []
    max_coupon_share: {}
    max_days_in_a_row: null
    objective: revenue
    gross_margin: null
    currency: null
    memory_limit: null
    engine: duckdb
    spark: null
    inputs: null
    attach: null
    extensions: null
    secrets: null
    connections: null

on-run-start:
  - "{{ open_workspace() }}"

on-run-end:
  - "{{ record_build(results) }}"

seeds:
  promocycle:
    +schema: staging

# A model's folder alone decides its schema. A tag names work that is not due every morning, which
# `promocycle build` then excludes: see commands/due.py.
models:
  promocycle:
    +materialized: table
    staging:
      +materialized: view
      +schema: staging
      run:
        +materialized: table
        build_request: &settings {+tags: settings}
        checked_settings: *settings
      input_problems: {+tags: input_checks}
    intermediate:
      activity:
        +schema: activity
        listed_customers: {+tags: customers}
        triggered_coupons: {+tags: send_times}
      features:
        +schema: activity
      response:
        +schema: response
        training:
          unmailed_days: &training {+tags: training}
          training_responses: *training
          sampling_rates: *training
          training_spine: *training
          training_set: *training
          training_result: *training
          held_out_scores: *training
          new_model: *training
          driver_coefficients: *training
      long_run:
        +schema: response
        reference_training_set: *training
        fitted_reference_model: *training
        cycle_terms: &analysis {+tags: analysis}
        cycle_sample: *analysis
        planned_cycles: *analysis
      evidence:
        +schema: evidence
        experiments: &experiments {+tags: experiments}
        holdout:
          holdout_days: &holdout {+tags: holdout}
          holdout_looks: *holdout
          holdout_gains: *holdout
        reference:
          reference_clusters: *analysis
      monitoring:
        +schema: monitoring
    ledger:
      +schema: ledger
      +tags: training
    marts:
      +schema: marts
      evidence:
        budget_frontier: *analysis
        budget_frontier_mix: *analysis
        budget_options: *analysis
        policy_value: *analysis
        reference_correlation: *analysis
        reference_memory: *analysis
        reference_monotonicity: *analysis
        experiment_results: *experiments
        experiment_coupon_mix: *experiments
      model:
        model_quality: *training
        model_calibration: *training
        model_response_by_sensitivity: *training
        sensitivity_drivers: *training
      plans:
        promotion_cycles: *analysis
        promotion_cycle_days: *analysis

# These check and describe our own code, and their refs would bind to a host's models of the same names.
data_tests: &not_in_a_host
  promocycle:
    +enabled: "{{ (target.profile_name == 'promocycle') | as_bool }}"
unit_tests: *not_in_a_host
exposures: *not_in_a_host
