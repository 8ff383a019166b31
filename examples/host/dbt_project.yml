name: shop
version: "1.0.0"
config-version: 2
profile: shop

flags:
  send_anonymous_usage_stats: false

vars:
  # The shop's own. promocycle has a setting of this name too, and does not see this one.
  timezone: America/Chicago
  promocycle:
    inputs:
      coupons: coupons_sent
      orders: orders
      customers: customers
      customer_signals: baskets
    customer_features: [latest_basket]
    exploration_share: 0.05

models:
  shop:
    +materialized: view
