version: 2

models:
  - name: scoring_spine
    description: One row per customer in the audience, on the decision date.
