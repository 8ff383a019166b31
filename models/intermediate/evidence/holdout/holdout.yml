version: 2

models:
  - name: holdout_runs
    description: One row per live run with a holdout, and the days whose orders count for it.
  - name: holdout_days
    description: >
      Sums by day, run, arm and one of a thousand fixed groups of customers. The groups stand in for customers as
      clusters, so no build reads a year of assignments again.
  - name: holdout_gains
    description: One row per month and span (that month, or all up to it), with the gain over the holdout.
