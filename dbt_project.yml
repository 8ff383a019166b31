name: promocycle
version: "0.1.0"
config-version: 2
require-dbt-version: [">=1.11.0", "<1.12.0"]
profile: promocycle

test-paths: [tests/dbt]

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
    memory_limit: null
    engine: duckdb
    spark: null
    inputs: null
    attach: null
    extensions: null
    secrets: null

on-run-start:
  - "{{ open_workspace() }}"

on-run-end:
  - "{{ record_build(results) }}"

seeds:
  promocycle:
    +schema: staging

# A model's folder alone decides its schema.
models:
  promocycle:
    +materialized: table
    staging:
      +materialized: view
      +schema: staging
      run:
        +materialized: table
    intermediate:
      activity:
        +schema: activity
      features:
        +schema: activity
      response:
        +schema: response
      long_run:
        +schema: response
      evidence:
        +schema: evidence
      monitoring:
        +schema: monitoring
    ledger:
      +schema: ledger
    marts:
      +schema: marts

# These check and describe our own code, and their refs would bind to a host's models of the same names.
data_tests: &not_in_a_host
  promocycle:
    +enabled: "{{ (target.profile_name == 'promocycle') | as_bool }}"
unit_tests: *not_in_a_host
exposures: *not_in_a_host
