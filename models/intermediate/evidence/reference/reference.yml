version: 2

models:
  - name: reference_sample
    description: >
      One row per randomised coupon read, from the latest closed days of the last year. Beyond analysis_rows,
      buyers and other customers are sampled apart and weighted.
  - name: reference_days
    description: >
      One row per randomised customer-day and memory for which every mailing in that memory was randomised.
  - name: reference_customers
    description: One row per customer and memory, with the sums that clustered intervals need.
  - name: reference_power
    description: >
      One row, with how many more randomised purchases would settle whether there is a reference effect.
