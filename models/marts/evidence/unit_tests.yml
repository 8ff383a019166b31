version: 2

unit_tests:
  - name: coupon_mix_compares_arms_per_customer
    description: An arm half the size of control, with as many sends, got the coupon twice as often. Offers of one size stay apart.
    model: experiment_coupon_mix
    given:
      - input: ref('experiment_totals')
        rows:
          - {experiment: spring, arm: control, customers: 8}
          - {experiment: spring, arm: treated, customers: 4}
      - input: ref('experiment_coupon_days')
        rows:
          - {experiment: spring, arm: control, discount: 0.25, offer: 25%, sends: 8}
          - {experiment: spring, arm: treated, discount: 0.25, offer: 25%, sends: 8}
          - {experiment: spring, arm: control, discount: 0.25, offer: $10 off, sends: 8}
      - input: ref('experiment_coupon_totals')
        rows:
          - {experiment: spring, arm: control, discount: 0.25, offer: 25%, revenue: 80, unknown_coupons: 0}
          - {experiment: spring, arm: treated, discount: 0.25, offer: 25%, revenue: 60, unknown_coupons: 0}
    expect:
      rows:
        - {arm: treated, discount: 0.25, offer: 25%, sends_change: 1.0, revenue_change: 0.5}
        - {arm: treated, discount: 0.25, offer: $10 off, sends_change: -1.0, revenue_change: null}

  - name: a_few_purchases_settle_nothing
    description: A doubled purchase rate on three purchases gets its figure, but no interval and no verdict.
    model: reference_monotonicity
    given:
      - input: ref('reference_clusters')
        rows:
          - memory_days: 3
            small_after_small_days: 16
            small_after_small_purchases: 2
            small_after_large_days: 16
            small_after_large_purchases: 1
    expect:
      rows:
        - {offer_size: small, purchase_rate_change: 1.0, purchase_rate_change_low: null, verdict: too_little_data}

  - name: a_month_adds_up_its_sends
    description: A monthly budget stands for the sends' own, and one unknown spend makes the month's unknown.
    model: monthly_results
    given:
      - {input: ref('order_economics'), rows: [{currency: EUR}]}
      - input: ref('coupon_orders')
        rows:
          - {is_ours: true, budget_month: 2025-02-01, coupon_amount: 5}
          - {is_ours: true, budget_month: 2025-03-01, coupon_amount: 95}
          - {is_ours: false, coupon_amount: 50}
      - {input: ref('holdout_gains'), rows: []}
      - input: source('ledger', 'allocation_runs')
        rows: [{run_id: a}, {run_id: b}, {run_id: c, monthly_budget: 900}, {run_id: d, monthly_budget: 1000}]
      - input: ref('budget_tracking')
        rows:
          - {run_id: a, day: 2025-03-01, budget: 100, buyers: 9, redeemed_discount: 90}
          - {run_id: b, day: 2025-03-08, budget: 100}
          - {run_id: c, day: 2025-04-01, budget: 100, buyers: 9, redeemed_discount: 90}
          - {run_id: d, day: 2025-04-08, budget: 100, buyers: 9}
    expect:
      rows:
        - {month: 2025-02-01, budget: null, redeemed_discount: null, month_discount: 5}
        - {month: 2025-03-01, budget: 200, redeemed_discount: 90, month_discount: 95}
        - {month: 2025-04-01, budget: 1000, redeemed_discount: null, month_discount: 0}
