version: 2

models:
  - name: current_model
    description: One row, the model of `ledger.models` that serves the decision date; none if there is no such model.
  - name: held_out_outcomes
    description: >
      One row per training row of the current model, predicted without that customer. Days without a
      purchase are sampled, so weight every sum by `weight`.
  - name: tracked_days
    description: >
      One row per day on which the current model's forecast can be checked: its training days, and the
      closed days that it allocated. Orders and gross are weighted by their discount. `first_planned_day` is
      that of the first personalised run.
    columns:
      - name: day
        data_tests: [unique]
  - name: send_sample
    description: >
      A sample of closed sends, with each day's totals. Days since training that are not in `tracked_days` have
      their own day as `decision_date`. The latest 28 sends also have today's, to check today's forecast on them.
    data_tests:
      - unique:
          arguments:
            column_name: "concat(customer_key, ' ', decision_date)"
  - name: send_features
    description: One row per row of `send_sample`, with the features of its `decision_date`.
  - name: offer_curves
    description: >
      One row per offer of the menu and fit of the current model, with what `offer_forecast` needs of the offer.
      `fold` is -1 for the fit that serves, drift included.
  - name: purchase_odds
    description: The training rows in bands of their chance of a purchase, for turning a change in demand into a shift of α.
  - name: spend_forecast
    description: One row if there is a model. How the spend forecast is corrected, and how uncertain it is.
    columns:
      - name: alpha_shift
        description: Already added to every customer's alpha.
      - name: relative_error
        description: One standard deviation of the true expected spend over its forecast, without the luck of the day's orders.
      - name: caution
        description: Why the forecast follows the recent sends rather than the model; null if the two agree.
      - name: uncertainty
        description: The posterior of the response as JSON; null under `paper`, and for models of earlier releases.
      - name: curves
        description: The offers' numbers as JSON, with the drift in baskets and in redemption.
  - name: scored_customers
    description: One row per customer in the audience; none without a model. A build's only pass over the features.
  - name: model_status
    description: One row. Whether a model serves, and what the user should know about it (`message`, or null).
  - name: recent_response
    description: One row. What followed the coupons of the last 90 days, at which exploration is costed without a model.
    columns:
      - name: purchase_rate
        description: The share of coupons that a purchase followed; 0 if none did.
      - name: basket
        description: The mean gross amount that followed such a coupon; 0 if there is none.
