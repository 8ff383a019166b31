version: 2

models:
  - name: reference_correlation
    description: >
      One row per memory length and reference metric. How today's purchase correlates with the randomised
      coupons of the days before; below 0, large coupons lower later purchases.
    data_tests:
      - grain: {arguments: {columns: [memory_days, metric]}}
    config:
      contract: {enforced: true}
    columns:
      - name: memory_days
        data_type: int
        description: How many earlier days make the reference, 1 to 10.
      - name: metric
        data_type: string
        description: How their coupons are summed up, max or avg.
      - name: correlation
        data_type: double
        description: Pearson correlation of the reference with purchasing; null if either never varies.
      - name: std_error
        data_type: double
        description: Clustered by random groups of customers, and never below the error of independent days.
      - name: correlation_low
        data_type: double
        description: Lower end of the 95% interval of correlation.
      - name: correlation_high
        data_type: double
        description: Upper end of the 95% interval of correlation.
      - name: p_value
        data_type: double
        description: One-sided, for a negative correlation; not adjusted for trying ten memories.
      - name: rate_change_per_point
        data_type: double
        description: Relative change in the purchase rate for one more percentage point of reference.
      - name: rate_change_std_error
        data_type: double
        description: Standard error of rate_change_per_point.
      - name: customer_days
        data_type: bigint
        description: Randomised customer-days that count for this memory.
      - name: purchases
        data_type: bigint
        description: Those of them with a purchase.
      - name: is_sampled
        data_type: boolean
        description: >
          True if estimated from a stable sample of customers; the setting analysis_rows sets its size.

  - name: reference_monotonicity
    description: >
      One row per memory length and size of today's coupon. The purchase rate after only small coupons against
      that after a large one. Small is up to the nominal discount.
    data_tests:
      - grain: {arguments: {columns: [memory_days, offer_size]}}
    config:
      contract: {enforced: true}
    columns:
      - name: memory_days
        data_type: int
        description: How many earlier days make the reference, 1 to 10.
      - name: offer_size
        data_type: string
        description: Today's coupon, small or large.
      - name: purchase_rate_change
        data_type: double
        description: Rate under a small reference over that under a large one, less 1; 0.071 is +7.1%.
      - name: purchase_rate_change_low
        data_type: double
        description: Lower end of the 95% interval, clustered by random groups of customers; null under 5 purchases on a side.
      - name: purchase_rate_change_high
        data_type: double
        description: Upper end of that interval.
      - name: small_reference_days
        data_type: bigint
        description: Customer-days whose largest recent coupon was small.
      - name: small_reference_purchases
        data_type: bigint
        description: Those of them with a purchase.
      - name: large_reference_days
        data_type: bigint
        description: Customer-days whose largest recent coupon was large.
      - name: large_reference_purchases
        data_type: bigint
        description: Those of them with a purchase.
      - name: verdict
        data_type: string
        description: >
          One of higher, lower, no_effect (the interval lies within 10% of no change) and too_little_data.
      - name: is_sampled
        data_type: boolean
        description: >
          True if estimated from a stable sample of customers; the setting analysis_rows sets its size.

  - name: reference_memory
    description: >
      One row, always. Whether large coupons lower later purchases, for how long, or what would settle it.
    data_tests:
      - grain: {arguments: {columns: []}}
    config:
      contract: {enforced: true}
    columns:
      - name: verdict
        data_type: string
        description: >
          One of effect, no_effect (a fall of 18% for 10 points more is ruled out) and too_little_data.
      - name: memory_days
        data_type: int
        description: The memory with the strongest significant correlation; null without an effect.
      - name: memory_days_low
        data_type: int
        description: The shortest memory that fits about as well.
      - name: memory_days_high
        data_type: int
        description: The longest memory that fits about as well; none beyond 10 is tried.
      - name: rate_change_per_point
        data_type: double
        description: Relative change in the purchase rate for one more percentage point of reference.
      - name: purchases
        data_type: bigint
        description: >
          Randomised purchases that count for the memory_days setting (or for 10, if that is longer).
      - name: purchases_needed
        data_type: bigint
        description: With too little data, about how many would settle it.
      - name: exploration_share_needed
        data_type: double
        description: The exploration_share that would gather the rest in days_needed.
      - name: days_needed
        data_type: bigint
        description: 90, or more if randomising everyone for 90 days would not do.
      - name: finding
        data_type: string
        description: The verdict as a sentence.
