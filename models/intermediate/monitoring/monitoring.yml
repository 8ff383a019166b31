version: 2

models:
  - name: assigned_responses
    description: One row per day, with what customers who had an assignment bought.
  - name: drift_spine
    description: One row per sampled customer, on the decision date and some weeks before.
