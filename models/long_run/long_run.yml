version: 2

models:
  - name: reference_training_set
    description: >
      One row per row of the training set whose reference is known, with that reference and a summary of the
      three weeks of coupons before the memory. Empty unless training is due.

  - name: fitted_reference_model
    description: One row if this build trained, with the verdict on the reference effect and its model.

  - name: reference_models
    description: >
      One row per training: the verdict on the reference effect and, where one was found, the model as JSON.
      No rebuild changes it.
    config:
      contract: {enforced: true}
      on_schema_change: fail
    columns:
      - {name: training_number, data_type: int, description: "Counts the trainings, from 1."}
      - {name: build_id, data_type: string, description: The build that trained.}
      - {name: model_id, data_type: string, description: The response model trained on the same rows.}
      - {name: trained_from, data_type: date, description: First day of the training window.}
      - {name: trained_through, data_type: date, description: Last day of the training window.}
      - {name: outcomes_through, data_type: date, description: Last day whose orders were used.}
      - {name: memory_days, data_type: int, description: The setting it was trained under.}
      - {name: response_days, data_type: int, description: The setting it was trained under.}
      - {name: nominal_discount, data_type: double, description: The setting it was trained under.}
      - {name: timezone, data_type: string, description: The setting it was trained under.}
      - {name: status, data_type: string, description: "found, no_effect or too_thin."}
      - {name: message, data_type: string, description: The finding in plain words.}
      - {name: odds_change, data_type: double, description: As in reference_effect.}
      - {name: odds_change_low, data_type: double, description: Lower end of its 95% interval.}
      - {name: odds_change_high, data_type: double, description: Upper end of that interval.}
      - {name: std_error, data_type: double, description: Standard error of the change in log odds.}
      - {name: customer_days, data_type: bigint, description: About how many coupon days the estimate rests on.}
      - {name: purchases, data_type: bigint, description: The purchases it was learned from.}
      - {name: parameters, data_type: string, description: The model as JSON; null unless an effect was found.}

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

  - name: reference_effect
    description: One row, saying whether recent coupons lower purchases, and so whether the long-run policy is active.
    config:
      contract: {enforced: true}
    columns:
      - {name: decision_date, data_type: date, description: The date of the build.}
      - {name: memory_days, data_type: int, description: The days for which a coupon is taken to be remembered.}
      - name: status
        data_type: string
        description: found, no_effect or too_thin. With the last two, the long-run policy acts as the myopic one.
      - {name: message, data_type: string, description: The finding in plain words.}
      - name: odds_change
        data_type: double
        description: >
          Change in the odds of a purchase when the best recent coupon is 10 points larger; -0.3 is 30% lower.
          Null if it could not be estimated.
      - {name: odds_change_low, data_type: double, description: "Lower end of its 95% interval, clustered by customer."}
      - {name: odds_change_high, data_type: double, description: Upper end of that interval.}
      - {name: customer_days, data_type: bigint, description: About how many coupon days the estimate rests on.}
      - {name: purchases, data_type: bigint, description: The purchases it was learned from.}
      - {name: trained_from, data_type: date, description: First day of the training window.}
      - {name: trained_through, data_type: date, description: Last day of the training window.}

  - name: promotion_cycles
    description: >
      One row per cycle that the long-run policy steers some customers to, on ordinary days and before rules and
      exploration. Empty unless a reference effect was found.
    config:
      contract: {enforced: true}
    columns:
      - {name: decision_date, data_type: date, description: The date of the build.}
      - {name: cycle_rank, data_type: int, description: 1 for the commonest cycle.}
      - {name: cycle, data_type: string, description: "The cycle in words, such as: 20% for 1 day, then 10% for 7 days."}
      - {name: cycle_days, data_type: int, description: Days until it repeats; 1 for a constant coupon.}
      - {name: average_discount, data_type: double, description: The mean coupon over the cycle.}
      - name: customers
        data_type: bigint
        description: Customers on the cycle; above 100,000 customers in all, scaled up from a sample of about that many.
      - {name: customer_share, data_type: double, description: Their share of all scored customers.}
      - name: gain_over_flat
        data_type: double
        description: >
          Predicted gain over giving each of them their own best constant coupon, with discounts charged at
          planning_price; 0.05 is 5%. Null for a constant coupon.
      - name: planning_price
        data_type: double
        description: The shadow price of the plan, which is that of the latest long-run allocation before the build, else 1.

  - name: promotion_cycle_days
    description: One row per cycle of promotion_cycles and day of that cycle, for drawing calendars.
    config:
      contract: {enforced: true}
    columns:
      - {name: cycle_rank, data_type: int, description: The cycle's rank in promotion_cycles.}
      - {name: cycle, data_type: string, description: The cycle in words.}
      - {name: day_of_cycle, data_type: int, description: "From 1, the day of the largest coupon."}
      - {name: discount, data_type: double, description: That day's coupon.}
