models:
  - name: current_assignments
    description: >
      The coupons to send. Grain: one row per decision date and served customer, from live runs alone;
      replaced and void runs stay in the ledger. A customer who was left out has no row.
    config:
      contract: {enforced: true}
    columns:
      - {name: run_id, data_type: string, description: The run in ledger.allocation_runs.}
      - {name: decision_date, data_type: date, description: The day the coupon is for.}
      - {name: customer_key, data_type: bigint, description: The integer that stands for the customer in joins.}
      - {name: customer_id, data_type: string, description: "The customer's id, exactly as loaded."}
      - {name: discount, data_type: double, description: "The coupon, as a fraction; 0 is a deliberate no coupon."}
      - name: purchase_probability
        data_type: double
        description: The model's probability of an order under this coupon; null without a model.
      - name: propensity
        data_type: double
        description: The probability with which this coupon was drawn; 1 outside exploration.
      - name: reason
        data_type: string
        description: "What decided the coupon: best_score, exploration, rule, share_cap, long_run or tie."
      - name: alpha
        data_type: double
        description: The log-odds of an order at the nominal discount, as scored that day.
      - name: beta
        data_type: double
        description: The change in log-odds per unit of discount, as scored that day.
      - name: allowed_coupons
        data_type: int
        description: The coupons the rules left open. Bit j stands for the menu's j-th smallest discount, from 0.
      - name: future_value
        data_type: double
        description: >
          Under the long-run policy, the money this coupon is expected to save on later days, against the
          coupon that is best for today alone. Otherwise null.
