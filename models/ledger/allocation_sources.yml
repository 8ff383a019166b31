# The one declaration of the ledger's tables, with model_sources.yml. Every command and build adds what a
# workspace lacks, null in old rows. Never remove a column or change its type.
#
#   partitioned_by  on Spark, the columns by which rows are skipped and dropped
#   is_revised      on Spark, the table is a view of NAME_revisions, as rows cannot be updated
sources:
  - name: ledger
    description: What was decided. No build changes it.
    schema: "{{ '' if project_name == 'promocycle' else target.schema ~ '_promocycle_' }}ledger"
    tables:
      - name: allocation_runs
        description: One row per allocation run, live or withdrawn.
        config: {meta: {is_revised: true}}
        columns:
          - {name: run_id, data_type: string, description: Identifies the run.}
          - {name: decision_date, data_type: date, description: The day the coupons are for.}
          - {name: status, data_type: string, description: "live, replaced or void. A day has at most one live run."}
          - {name: created_at, data_type: timestamp, description: "When the run was made, in UTC."}
          - {name: withdrawn_at, data_type: timestamp, description: "When it was replaced or voided, in UTC."}
          - name: model_id
            data_type: string
            description: The model in ledger.models; null for exploration without one.
          - {name: build_id, data_type: string, description: The build whose scores it used.}
          - {name: policy, data_type: string, description: "myopic, long-run, flat or explore-only."}
          - {name: objective, data_type: string, description: "What was maximised, revenue or margin."}
          - name: experiment
            data_type: string
            description: The experiment whose treated arm alone was served, if any.
          - {name: customers, data_type: bigint, description: Customers who got an assignment.}
          - {name: explored_customers, data_type: bigint, description: Those of them whose coupon was drawn at random.}
          - {name: excluded_customers, data_type: bigint, description: Customers of the audience who got none.}
          - {name: budget, data_type: double, description: "The cap on the discount, or this send's part of the month's; null if none was given."}
          - name: confidence
            data_type: double
            description: The share of days on which the redeemed discount is to stay within the budget.
          - name: shadow_price
            data_type: double
            description: λ, the price of a unit of discount; null for exploration alone.
          - name: planning_price
            data_type: double
            description: The λ at which the long-run policy priced later days.
          - name: reference_effect
            data_type: string
            description: Under the long-run policy, found, no_effect or too_thin.
          - {name: alpha_shift, data_type: double, description: The correction for drift that the day's alphas include.}
          - {name: order_value, data_type: double, description: "W, the mean order before its coupon."}
          - name: redemption_share
            data_type: double
            description: ρ, the share of offered discount that is redeemed.
          - {name: cost_share, data_type: double, description: Cost over gross amount in past orders; null if unknown.}
          - {name: nominal_discount, data_type: double, description: The discount at which alpha is anchored.}
          - {name: expected_orders, data_type: double, description: The sum of the purchase probabilities.}
          - {name: expected_discount, data_type: double, description: The discount that is expected to be redeemed.}
          - name: discount_low
            data_type: double
            description: The low end of the 90% interval for the redeemed discount.
          - {name: discount_high, data_type: double, description: The high end of that interval.}
          - {name: expected_revenue, data_type: double, description: Expected sales less discount.}
          - name: expected_margin
            data_type: double
            description: Expected revenue less cost, after returns; null if cost is unknown.
          - name: best_flat_discount
            data_type: double
            description: The best single coupon for everyone within the budget, so not at equal spend; null if none fits.
          - {name: best_flat_revenue, data_type: double, description: "The expected revenue of that coupon, which is not at equal spend."}
          - {name: best_flat_spend, data_type: double, description: The expected discount of that coupon.}
          - name: rules_cost
            data_type: double
            description: Expected revenue given up to segments, caps and the limit on repeats.
          - {name: request, data_type: string, description: "The options that decided the run, as JSON."}
          - {name: settings, data_type: string, description: "All settings, as JSON."}
          - {name: notices, data_type: string, description: "The warnings shown, as a JSON list."}
          - {name: demand_shift, data_type: double, description: "The log of the factor on orders, for drift since training."}
          - {name: basket_shift, data_type: double, description: "The same for the basket."}
          - {name: redemption_shift, data_type: double, description: "The same for the share that is redeemed."}
          - {name: curves, data_type: string, description: "Each offer's part of the day's forecast, as JSON."}
          - {name: monthly_budget, data_type: double, description: "The budget for the calendar month's sends; null if none was given."}
          - {name: month_spent, data_type: double, description: "With it, what had been redeemed on the month's other sends."}
          - {name: month_committed, data_type: double, description: "What their open codes and unreported days were still expected to cost."}
          - {name: month_left, data_type: double, description: "The monthly budget less those two, before this send."}
          - {name: month_sends_left, data_type: int, description: "The sends that were to share it, this one included."}
          - {name: event, data_type: string, description: "The calendar's events within these coupons' response window; null if none."}
          - {name: event_demand, data_type: double, description: "The factor on orders that was planned for them. demand_shift and alpha_shift include it."}
          - {name: usual_order, data_type: double, description: "The order value that turned fixed amounts into effective discounts; null if none was needed."}
          - {name: holdout_customers, data_type: bigint, description: "Customers who stayed on the rival, to measure the gain."}
          - {name: equal_spend_revenue, data_type: double, description: "The forecast for the best plan that treats these customers alike and spends no more; it explores as this one does."}
          - {name: equal_spend_discount, data_type: double, description: "What that plan would spend: as much as this one, unless more would not pay."}
          - {name: expected_gain, data_type: double, description: "The forecast gain over the rival on the day, in revenue or, if that is the objective, margin."}
          - {name: expected_lift, data_type: double, description: "That gain as a share of what the rival brings; 0.02 is +2%."}
          - {name: later_gain, data_type: double, description: "Under the long-run policy, what this send adds on later days, against the rival kept up at every send."}
          - {name: measured_lift, data_type: double, description: "The lift on randomised days that the model did not train on; null without them, and under the flat policy."}
          - {name: measured_lift_low, data_type: double, description: "The low end of its 95% interval."}
          - {name: measured_lift_high, data_type: double, description: "The high end of that interval."}
          - {name: measured_from, data_type: date, description: "The first of those days."}
          - {name: measured_through, data_type: date, description: "The last of those days."}
          - {name: verdict, data_type: string, description: "proven, unproven, worse or no_differences; null for exploration alone."}
          - {name: format_version, data_type: int, description: "The workspace's format version when the run was made; null before 3."}
          - {name: rival, data_type: string, description: "What the gains and the verdict are against: usual_offer or flat. Null, before format version 3, is flat."}
          - {name: usual_revenue, data_type: double, description: "The forecast revenue had everyone got the usual offer; null without that setting."}
          - {name: usual_discount, data_type: double, description: "The forecast discount had everyone got it."}
          - {name: chance_ahead, data_type: double, description: "The probability that the plan beats the usual offer on the objective; null without that setting."}
          - {name: learning_customers, data_type: bigint, description: "Customers whose coupon was drawn inside the plan, to learn from."}
          - {name: knowledge, data_type: string, description: "What was assumed and what had been learned, in a sentence."}
          - {name: revenue_low, data_type: double, description: "The low end of the 95% interval of expected_revenue, without the luck of the day's orders; null under `paper`."}
          - {name: revenue_high, data_type: double, description: "The high end of that interval."}
          - {name: gain_low, data_type: double, description: "The low end of the 95% interval of expected_gain, from what the model does not know of the response."}
          - {name: gain_high, data_type: double, description: "The high end of that interval."}
          - {name: forecasts, data_type: string, description: "The file of `allocate --forecasts`, and the start of its SHA-256. Null if the plan is from our own model."}
      - name: allocation_coupons
        description: One row per run and coupon of its menu.
        config: {meta: {partitioned_by: [decision_date, run_id]}}
        columns:
          - {name: run_id, data_type: string, description: The run in ledger.allocation_runs.}
          - {name: decision_date, data_type: date, description: The day the coupons are for.}
          - {name: discount, data_type: double, description: "The coupon, as a fraction."}
          - {name: customers, data_type: bigint, description: Customers who got it.}
          - {name: explored_customers, data_type: bigint, description: Those of them who drew it at random.}
          - {name: expected_orders, data_type: double, description: The sum of their purchase probabilities.}
          - {name: expected_discount, data_type: double, description: The discount they are expected to redeem.}
          - {name: expected_revenue, data_type: double, description: Their expected sales less discount.}
          - name: flat_discount
            data_type: double
            description: The run's expected discount had everyone got this coupon.
          - name: flat_revenue
            data_type: double
            description: The run's expected revenue had everyone got this coupon.
          - name: cap_price
            data_type: double
            description: What one more customer under this coupon's cap would add to the objective.
          - {name: offer, data_type: string, description: "The offer's name; null for an unnamed percentage."}
          - {name: fixed_amount, data_type: double, description: "What an order that redeems it costs; null for a percentage."}
          - {name: level, data_type: int, description: "Its place on the run's menu, from 0; null in runs of format version 1."}
          - {name: minimum_order, data_type: double, description: "The least order that it applies to; null for any."}
          - {name: is_free_shipping, data_type: boolean, description: Whether the fixed amount is the cost of free shipping.}
          - {name: code, data_type: string, description: "The code that was issued for it; null for none. Before format version 3 it is in the run's `settings` alone."}
          - {name: learning_customers, data_type: bigint, description: "Customers who drew it inside the plan; null before format version 3."}
      - name: assignments
        description: One row per run and served customer, withdrawn runs included.
        config: {meta: {partitioned_by: [decision_date, run_id]}}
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
              What decided the coupon. `best_score` is the best today, and `long_run` the best once later days are
              counted. `exploration` is drawn among all allowed coupons, and `learning` where the plan was in doubt.
              `caution` is the usual offer, as no other's gain pays for its risk. `rule` is the best that the rules
              allow, and `share_cap` the best once a capped coupon has gone to those who gain more. `tie` scores the
              same as another, and the budget decided. `flat` comes from the mix that treats all alike, which is kept
              for 28 days. `holdout` is the usual offer, or else from that mix.
          - name: alpha
            data_type: double
            description: The log-odds of an order at the nominal discount, as scored that day.
          - name: beta
            data_type: double
            description: The change in log-odds per unit of discount, as scored that day.
          - name: allowed_coupons
            data_type: int
            description: >
              The coupons the rules left open. Bit j stands for the menu's j-th smallest discount, from 0.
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
          - {name: offer, data_type: string, description: "The offer's name; null for an unnamed percentage."}
          - name: stratum
            data_type: bigint
            description: >
              Shared by the run's customers whom the plan would treat alike, but for chance. Training compares them with
              each other. Null for a run without caution, and under an active long-run policy.
      - name: withheld
        description: >
          One row per run and customer who was assigned a coupon but left out of the run's latest file or push. They
          do not count as sent, unless the loaded coupons list them.
        columns:
          - {name: run_id, data_type: string, description: The run in ledger.allocation_runs.}
          - {name: decision_date, data_type: date, description: The day the coupon was for.}
          - {name: customer_key, data_type: bigint, description: The integer that stands for the customer in joins.}
          - {name: customer_id, data_type: string, description: The customer's id.}
          - {name: reason, data_type: string, description: "opted_out, no_email, shared_email, unfit_identifier, or refused by Shopify or Klaviyo."}
          - {name: withheld_at, data_type: timestamp, description: "When the run's list last changed, in UTC."}
