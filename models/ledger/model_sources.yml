version: 2

sources:
  - name: ledger
    schema: "{{ '' if project_name == 'promocycle' else target.schema ~ '_promocycle_' }}ledger"
    tables:
      - name: models
        description: >
          One row per model trained, accepted or rejected. `parameters` is JSON with all that scoring needs.
          `trained_models` appends to it.
        columns:
          - {name: model_id, data_type: string, description: "The date of training and a hash of the sample and settings."}
          - {name: model_number, data_type: int, description: "Counts up from 1 in the order of training."}
          - {name: status, data_type: string, description: "`accepted`, or `rejected` if it was clearly worse than the model then in use."}
          - {name: message, data_type: string, description: "Why it was rejected."}
          - {name: estimator, data_type: string, description: "`orthogonal` or `paper`."}
          - {name: trained_on, data_type: date, description: "The decision date of the build that trained it."}
          - {name: trained_from, data_type: date, description: "The first coupon day that it learned from."}
          - {name: trained_through, data_type: date, description: "The last coupon day that it learned from."}
          - {name: outcomes_through, data_type: date, description: "The last day whose orders it saw. It serves only later dates."}
          - {name: trained_under, data_type: string, description: "JSON of the settings that shaped it. It serves only under these."}
          - {name: nominal_discount, data_type: double, description: "The discount at which alpha is anchored."}
          - {name: training_rows, data_type: bigint, description: "Rows in the training sample."}
          - {name: training_purchases, data_type: bigint, description: "Those with a purchase."}
          - {name: has_common_slope, data_type: boolean, description: "True if all customers share one beta."}
          - {name: discount_r2, data_type: double, description: "Share of the variance of the logged discounts that the features explain, on held-out customers."}
          - {name: drivers, data_type: string, description: "JSON of the ten drivers of sensitivity and their coefficients."}
          - {name: parameters, data_type: string, description: "JSON of the features, coefficients and trees."}
          - {name: fold_curves, data_type: string, description: "JSON of the offers' numbers in the fits that left a fold of customers out."}
          - {name: borrowed_share, data_type: double, description: "The orders lost in the next four weeks for each one that a coupon gained."}
          - {name: borrowed_share_error, data_type: double, description: "Its standard error."}
          - {name: borrowed_late_share, data_type: double, description: "The part of it that is lost once the coupon is no longer remembered."}
          - {name: borrowed_late_share_error, data_type: double, description: "Its standard error."}
          - {name: leaking_columns, data_type: string, description: "The customer columns that seem to know the future."}
          - {name: usual_order, data_type: double, description: "The order value that turned fixed amounts into effective discounts; null if none was needed."}
      - name: held_out_predictions
        description: >
          One row per accepted model and training row, predicted without that customer. The model of this name
          appends to it.
        columns:
          - {name: model_id, data_type: string, description: The model in ledger.models.}
          - {name: customer_key, data_type: bigint, description: The integer that stands for the customer.}
          - {name: day, data_type: date, description: The coupon's day.}
          - {name: discount, data_type: double, description: The coupon.}
          - {name: purchased, data_type: int, description: 1 if an order followed.}
          - {name: weight, data_type: double, description: The coupon days that this sampled row stands for.}
          - {name: is_randomized, data_type: boolean, description: Whether the coupon was drawn at random.}
          - {name: propensity, data_type: double, description: The probability with which it was drawn.}
          - {name: alpha, data_type: double, description: The log-odds of an order at the nominal discount.}
          - {name: beta, data_type: double, description: The change in log-odds per unit of discount.}
          - {name: probability, data_type: double, description: The predicted probability of an order.}
          - {name: probability_decile, data_type: int, description: "Its decile among all coupon days, from 1."}
          - {name: beta_quintile, data_type: int, description: "The quintile of beta within its fold, from 1."}
          - {name: fold, data_type: int, description: "The customer's fold, from 0."}
          - {name: bend_1, data_type: double, description: "How far the customer's curve leaves the straight line, in the model's first shape; null for none."}
          - {name: bend_2, data_type: double, description: "The same for the second shape."}
          - {name: bend_3, data_type: double, description: "And for the third."}
          - {name: repeat_trait, data_type: double, description: "The log of the customer's factor on further orders; null for none."}
          - {name: basket_trait, data_type: double, description: "The log of their factor on the basket; null for none."}
          - {name: redemption_trait, data_type: double, description: "What they add to the log-odds of redeeming; null for nothing."}
          - {name: expected_orders, data_type: double, description: "The predicted number of orders."}
          - {name: expected_gross, data_type: double, description: "Their predicted value."}
          - {name: expected_discount, data_type: double, description: "The predicted redeemed discount."}
          - {name: orders, data_type: bigint, description: "The orders that followed."}
          - {name: gross_amount, data_type: double, description: "Their value."}
          - {name: coupon_amount, data_type: double, description: "The discount redeemed on them; null if unknown."}
          - {name: size_trait, data_type: double, description: "The log of their basket over the typical one; null unless an offer depends on it."}
          - {name: offer, data_type: string, description: "The offer's name; null for an unnamed percentage."}
          - {name: fixed_amount, data_type: double, description: "What an order that redeems it costs; null for a percentage."}
