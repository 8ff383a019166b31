version: 2

models:
  - name: customer_features
    description: >
      One row per customer in the audience, with every feature as of the decision date.
      The seed feature_catalogue describes each one.

  - name: customer_scores
    description: >
      One row per customer in the audience, for the decision date; none without a model. The chance of a
      purchase under discount v is 1 / (1 + exp(-(alpha + (v - nominal discount) * beta))).
    config:
      contract: {enforced: true}
    columns:
      - {name: customer_key, data_type: bigint, description: A stable hash of the customer's id.}
      - {name: customer_id, data_type: string, description: The customer.}
      - {name: decision_date, data_type: date, description: The day that the scores are for.}
      - {name: model_id, data_type: string, description: The row of `ledger.models` that gave the scores.}
      - {name: alpha, data_type: double, description: "Log odds of a purchase at the nominal discount, recent drift included."}
      - {name: beta, data_type: double, description: Change in the log odds per unit of discount; 10 is about 10% more purchases per point.}
