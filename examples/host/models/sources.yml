version: 2

sources:
  - name: raw
    description: The shop's exports, which `python make_exports.py exports` simulates.
    config:
      meta: {external_location: "exports/{name}.csv"}
    tables:
      - name: coupons
      - name: orders
