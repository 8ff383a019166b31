version: 2

models:
  - name: buyer_counts
    description: One row per day with an order that a customer placed.
  - name: comparable_days
    description: For each past day, up to eight nearby days of the same weekday that are not in the calendar.
  - name: day_levels
    description: One row per past day, with its buyers and the median of its comparable days.
  - name: demand_spikes
    description: One row per short run of days with far more buyers than the calendar and the mailings explain.
  - name: event_days
    description: >
      One row per day of an event or a spike. `demand` is its multiple of an ordinary day: as measured, else as
      declared, else as the same event was before, else 1 and not `is_known`.
  - name: response_ages
    description: One row per day of the response window, with its share of the orders and of the redeemed discount.
  - name: send_windows
    description: >
      One row per past day with coupons, and per day of the coming 31. The events within that day's response window,
      their factor on its orders with its relative error, and whether training and drift leave the day out.
  - name: ordinary_days
    description: The closed days that training and drift learn from.
  - name: event_activity
    description: >
      A stable random choice of customers' days at past peaks, as many as the peak added. The model's features leave
      them out, so that a peak does not make everyone look keener for weeks.
