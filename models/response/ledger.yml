version: 2

sources:
  - name: ledger
    schema: ledger
    tables:
      - name: models
        description: >
          One row per model trained, accepted or rejected. `parameters` is JSON with all that scoring needs.
          `current_model` appends to it.
      - name: held_out_predictions
        description: One row per accepted model and training row, predicted without that customer.
