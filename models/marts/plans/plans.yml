version: 2

models:
  - name: current_assignments
    description: >
      The coupons to send. Grain: one row per decision date and served customer, from live runs alone;
      replaced and void runs stay in the ledger. A customer who was left out, or withheld from the run's
      file for having said no, has no row.
    data_tests:
      # On the lowest tenth of keys, which are a random sample.
      - grain: {arguments: {columns: [decision_date, customer_key]}, config: {where: customer_key < 9e17}}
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
        description: The probability with which this coupon was drawn; 1 outside exploration and learning.
      - name: reason
        data_type: string
        description: >-
          What decided the coupon. `best_score` is the best today, and `long_run` the best once later days are counted.
          `exploration` is drawn among all allowed coupons, and `learning` where the plan was in doubt. `caution` is the
          usual offer, as no other's gain pays for its risk. `rule` is the best that the rules allow, and `share_cap`
          the best once a capped coupon has gone to those who gain more. `tie` scores the same as another, and the
          budget decided. `flat` comes from the mix that treats all alike, which is kept for 28 days. `holdout` is the
          usual offer, or else from that mix.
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
      - {name: bend_1, data_type: double, description: "How far the customer's curve leaves the straight line, in the model's first shape; null for none."}
      - {name: bend_2, data_type: double, description: "The same for the second shape."}
      - {name: bend_3, data_type: double, description: "And for the third."}
      - {name: repeat_trait, data_type: double, description: "The log of the customer's factor on further orders; null for none."}
      - {name: basket_trait, data_type: double, description: "The log of their factor on the basket; null for none."}
      - {name: redemption_trait, data_type: double, description: "What they add to the log-odds of redeeming; null for nothing."}
      - {name: size_trait, data_type: double, description: "The log of their basket over the typical one; null unless an offer depends on it."}
      - {name: offer, data_type: string, description: "The offer's name, or else its percentage, such as 10%. It joins to daily_plan_coupons, with run_id."}
      - {name: stratum, data_type: bigint, description: "Shared by the run's customers whom the plan would treat alike, but for chance; may be null."}

  - name: daily_plans
    description: One row per day with a live run. What the model expected of the plan when it was made. For the gain, read expected_lift and measured_lift.
    data_tests:
      - grain: {arguments: {columns: [decision_date]}}
    config:
      contract: {enforced: true}
    columns:
      - {name: decision_date, data_type: date, description: The day the coupons are for.}
      - {name: run_id, data_type: string, description: The run in ledger.allocation_runs.}
      - {name: policy, data_type: string, description: "One of myopic, long-run, flat and explore-only."}
      - {name: objective, data_type: string, description: "What the plan maximises, revenue or margin."}
      - {name: experiment, data_type: string, description: The A/B test whose treated arm alone was served.}
      - {name: customers, data_type: bigint, description: Customers assigned a coupon.}
      - {name: explored_customers, data_type: bigint, description: Those of them whose coupon is random.}
      - {name: excluded_customers, data_type: bigint, description: Customers in the audience who were left out.}
      - {name: budget, data_type: double, description: The cap on expected discount; null if none was given.}
      - {name: shadow_price, data_type: double, description: "λ, the price put on a unit of discount."}
      - {name: expected_orders, data_type: double, description: Purchases expected.}
      - {name: expected_discount, data_type: double, description: The discount expected to be redeemed.}
      - {name: discount_low, data_type: double, description: Lower end of the 90% interval of the redeemed discount.}
      - {name: discount_high, data_type: double, description: Upper end of that interval.}
      - {name: expected_revenue, data_type: double, description: Expected gross less coupon.}
      - {name: expected_discount_per_customer, data_type: double, description: The expected discount over customers.}
      - {name: expected_revenue_per_customer, data_type: double, description: The expected revenue over customers.}
      - name: best_flat_discount
        data_type: double
        description: The best single coupon for everyone within the budget, so not at equal spend; null if none fits.
      - {name: best_flat_spend, data_type: double, description: What best_flat_offer for everyone would be expected to cost.}
      - {name: best_flat_revenue, data_type: double, description: "What best_flat_offer for everyone would be expected to bring. For a fair rival, use equal_spend_revenue."}
      - {name: gain_over_flat, data_type: double, description: "Not the gain from personalising: use expected_gain. This is expected_revenue less best_flat_revenue, and so includes what spending more buys."}
      - {name: lift_over_flat, data_type: double, description: "Not the lift from personalising: use expected_lift. This is gain_over_flat over best_flat_revenue; that coupon may spend far less, so it often flatters the plan."}
      - {name: rules_cost, data_type: double, description: Expected revenue lost to rules; null without rules.}
      - {name: notices, data_type: string, description: "The warnings that allocate gave, as a JSON list."}
      - {name: holdout_customers, data_type: bigint, description: "Customers who stayed on the rival, to measure the gain."}
      - {name: equal_spend_revenue, data_type: double, description: "The forecast for the best plan that treats these customers alike and spends no more; it explores as this one does."}
      - {name: equal_spend_discount, data_type: double, description: "What that plan would spend: as much as this one, unless more would not pay."}
      - {name: expected_gain, data_type: double, description: "The gain to report: what the plan is forecast to add on the day over the rival, in revenue or, if that is the objective, margin."}
      - {name: expected_lift, data_type: double, description: "The lift to report: expected_gain as a share of what the rival brings; 0.02 is +2%."}
      - {name: later_gain, data_type: double, description: "Under the long-run policy, what this send adds on later days, against that plan kept up at every send."}
      - {name: measured_lift, data_type: double, description: "The lift over the rival, on randomised days that the model did not train on; null without them, and under the flat policy."}
      - {name: measured_lift_low, data_type: double, description: "The low end of a 95% interval that may be read every day."}
      - {name: measured_lift_high, data_type: double, description: "The high end of that interval."}
      - {name: measured_from, data_type: date, description: "The first of those days."}
      - {name: measured_through, data_type: date, description: "The last of those days."}
      - {name: verdict, data_type: string, description: "proven if that interval is above 0, worse if it is below, else unproven or no_differences; null for exploration alone."}
      - {name: monthly_budget, data_type: double, description: "The budget for the calendar month's sends; null if none was given."}
      - {name: month_spent, data_type: double, description: "With it, what had been redeemed on the month's other sends."}
      - {name: month_committed, data_type: double, description: What their open codes and unreported days were still expected to cost.}
      - {name: month_left, data_type: double, description: "The monthly budget less those two, before this send."}
      - {name: month_sends_left, data_type: int, description: "The sends that were to share it, this one included."}
      - {name: event, data_type: string, description: "The calendar's events within these coupons' response window; null if none."}
      - {name: event_demand, data_type: double, description: The factor on orders that was planned for them.}
      - {name: best_flat_offer, data_type: string, description: The name of the coupon that best_flat_discount stands for.}
      - {name: rival, data_type: string, description: "What the gains and the verdict are against, under the same rules: usual_offer, or flat, which treats all alike at equal spend."}
      - {name: usual_revenue, data_type: double, description: "The forecast revenue had everyone got the usual offer; null without that setting."}
      - {name: usual_discount, data_type: double, description: "The forecast discount had everyone got it."}
      - {name: chance_ahead, data_type: double, description: "The model's probability that this plan beats the usual offer on the objective; null without that setting."}
      - {name: learning_customers, data_type: bigint, description: "Customers whose coupon was drawn inside the plan, to learn from."}
      - {name: knowledge, data_type: string, description: "What was assumed and what had been learned, in a sentence."}
      - {name: revenue_low, data_type: double, description: "The low end of the 95% interval of expected_revenue, from what the response to coupons may be."}
      - {name: revenue_high, data_type: double, description: "Its high end."}
      - {name: gain_low, data_type: double, description: "The low end of the same interval for expected_gain."}
      - {name: gain_high, data_type: double, description: "Its high end."}
      - {name: expected_margin, data_type: double, description: "Expected revenue less returns and the goods' cost; null without costs."}
      - {name: forecasts, data_type: string, description: "The file of `allocate --forecasts` and its digest; null for a plan from our own model."}

  - name: daily_plan_coupons
    description: One row per day with a live run and coupon on its menu.
    data_tests:
      - grain: {arguments: {columns: [run_id, offer]}}
    config:
      contract: {enforced: true}
    columns:
      - {name: decision_date, data_type: date, description: The day the coupons are for.}
      - {name: run_id, data_type: string, description: The run in ledger.allocation_runs.}
      - {name: discount, data_type: double, description: "The coupon, as a fraction."}
      - {name: customers, data_type: bigint, description: Customers assigned it.}
      - {name: customer_share, data_type: double, description: Their share of the run's customers.}
      - {name: expected_discount, data_type: double, description: The discount they are expected to redeem.}
      - {name: expected_revenue, data_type: double, description: Their expected gross less coupon.}
      - {name: offer, data_type: string, description: "The offer's name, or else its percentage."}
      - {name: code, data_type: string, description: The code that was issued for it that day; null if it has none.}

  - name: offer_audiences
    description: >
      One row per run, offer and feature: who got which coupon, by their features on that morning. It has the four
      latest live runs of the last 35 days, and leaves out the columns of `customer_features`.
    data_tests:
      - grain: {arguments: {columns: [run_id, offer, feature]}}
    config:
      contract: {enforced: true}
    columns:
      - {name: decision_date, data_type: date, description: The day the coupons are for.}
      - {name: run_id, data_type: string, description: The run in ledger.allocation_runs.}
      - {name: offer, data_type: string, description: "The offer's name, or else its percentage."}
      - {name: discount, data_type: double, description: "The coupon, as a fraction."}
      - {name: feature, data_type: string, description: The feature's name.}
      - {name: label, data_type: string, description: The feature in words.}
      - {name: family, data_type: string, description: The kind of activity that the feature is made of.}
      - {name: customers_read, data_type: bigint, description: Customers read who got the offer and have a value of the feature.}
      - {name: offer_mean, data_type: double, description: The feature's mean among those who got the offer.}
      - {name: overall_mean, data_type: double, description: Its mean among all the run's customers.}
      - name: standardized_difference
        data_type: double
        description: offer_mean less overall_mean, in standard deviations. Sort by it to see what sets an audience apart.
      - name: is_sampled
        data_type: boolean
        description: True if estimated from a stable sample of customers; the setting analysis_rows sets its size.
