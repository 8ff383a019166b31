version: 2

macros:
  - name: planned_training
    description: The literals `is_due`, `first_day`, `first_full_day` and `last_day` of this build's training.
  - name: without_strays
    description: A select of `responses` as forecasts learn from them, under the limits of `usual_limits`.
  - name: observed_sums
    description: The aggregates of orders, gross and redeemed discount that drift follows, each row counting `weight`.
  - name: offer_forecast
    description: >
      A select of `columns` of `customers`, which has the traits, once for each offer of the menu, with the
      `level`, `discount` and what is expected of it. `fold` says which fit's offers apply.
  - name: menu_columns
    description: The aggregates gross_0, cost_0, gross_1 and so on, over one customer's rows of `offer_forecast`.
  - name: at_level
    description: The one of the columns `name`_0, `name`_1 and so on that belongs to `level`.
  - name: best_level
    description: The level that the myopic rule chooses, from `menu_columns`, `shadow_price` and `cost_share`.
