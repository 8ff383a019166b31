version: 2

seeds:
  - name: feature_catalogue
    description: One row per feature that the models use. Labels hold no apostrophes, which Spark cannot seed.
    config:
      # As the macro `is_configured`, which YAML cannot call.
      enabled: >-
        {{ (project_name == 'promocycle' or (target.type == 'duckdb'
        and ((var('promocycle', none) or {}).get('inputs') or {}) | length > 0)) | as_bool }}
      column_types: {coupon_lookback_days: int, window_days: int}
    columns:
      - name: feature
        description: The column in marts.customer_features.
        data_tests: [unique, not_null]
      - name: family
        description: Purchasing, coupon, email, website or time.
      - name: label
        description: The feature in plain words, for reports and explanations.
      - name: coupon_lookback_days
        description: For a feature computed from recent discounts, how many days back it reads them.
      - name: window_days
        description: The days it covers, to tell lasting traits from passing intent. Empty for all history.
