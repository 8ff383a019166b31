version: 2

macros:
  - name: materialization_append_once_default
    description: >
      The `append_once` materialization. Adds a trained model's rows to a ledger table, once, and never replaces the
      table.
  - name: append_new_models
    description: The statement that adds the select `rows` to `table`, but for those whose `model_id` it already has.
  - name: create_allocation_tables
    description: Creates the ledger tables that `promocycle allocate` writes, if they are absent.
  - name: create_model_tables
    description: Creates the ledger tables that training writes, if they are absent.
  - name: servable_models
    description: >
      A select of the rows of `models` that may serve the decision date, with `recency` 1 for the latest of each
      status.
