version: 2

models:
  - name: reference_training_set
    description: >
      One row per row of the training set whose reference is known, with that reference and a summary of the
      three weeks of coupons before the memory. Empty unless training is due.
  - name: fitted_reference_model
    description: One row if this build trained, with the verdict on the reference effect and its model.
  - name: current_reference_model
    description: At most one row, for the reference model that serves the decision date.
  - name: cycle_terms
    description: One row, with the prices at which cycles are planned and the bound of the customer sample.
  - name: cycle_sample
    description: >
      One row per customer in a sample of about 100,000, or per customer if there are fewer, with their traits
      and reference.
      Empty unless a reference effect was found.
  - name: planned_cycles
    description: One row per day of each cycle that is best for some sampled customer.
  - name: long_run_scores
    description: >
      One row per scored customer, with all that the long-run policy needs: the scores, the lasting traits, and
      for each level j of the menu above the smallest, the last day (`last_day_j`) and the largest discount
      (`largest_j`) of the coupons that they still remember.
