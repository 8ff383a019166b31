version: 2

models:
  - name: policy_days
    description: >
      One row per sampled randomised customer-day, with a prediction by a model that never saw the customer.
  - name: policy_customers
    description: One row per policy and customer, with weighted sums of doubly robust scores.
  - name: frontier_customers
    description: >
      One row per sampled contactable customer, with a weight and the purchase probability of each coupon.
