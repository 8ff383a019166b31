version: 2

models:
  - name: reference_sample
    description: >
      One row per randomised coupon read, on closed days. Once there have been analysis_rows of them, a day gives
      at most a hundredth as many buyers, and as many other customers, which are weighted.
  - name: reference_days
    description: >
      One row per randomised customer-day and memory for which every mailing in that memory was randomised.
  - name: reference_sums
    description: >
      One row per closed day, memory and cluster, with weighted sums. A cluster is one of 256 fixed random groups
      of customers: groups are as independent as customers are, and a year of their sums stays small.
  - name: reference_clusters
    description: One row per cluster and memory, with the last year's sums.
  - name: reference_power
    description: >
      One row, with how many more randomised purchases would settle whether there is a reference effect.
