version: 2

sources:
  - name: raw
    description: The retailer's logs, filled by `promocycle load` or a loader of your own.
    schema: raw
    tables:
      - name: coupons
        description: One row per coupon sent. Required.
      - name: orders
        description: One row per order. Required.
      - name: customers
        description: One row per customer. When loaded, it is the audience.
      - name: email_events
        description: One row per open or click.
      - name: web_events
        description: One row per view.
      - name: carts
        description: One row per cart snapshot.
      - name: experiment_arms
        description: One row per customer in an experiment.
