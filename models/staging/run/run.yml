version: 2

models:
  - name: build_request
    description: One row, with the settings that were passed to dbt.
  - name: checked_settings
    description: One row, with every setting, validated. An unknown or contradictory one fails the build here.
  - name: run_context
    description: One row, with the dates and settings of this build.
    columns:
      - name: decision_date
        description: The day being decided. Nothing on or after it reaches features or training.
        data_tests: [not_null]
      - name: orders_through
        description: The last finished day of the orders feed.
      - name: usual_order
        description: The order value that turns a fixed amount into an effective discount; null if none is needed.
