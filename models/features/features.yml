version: 2

models:
  - name: scoring_spine
    description: One row per customer in the audience, on the decision date.
  - name: customer_features
    description: >
      One row per customer in the audience, with every feature as of the decision date.
      The seed feature_catalogue describes each one.
