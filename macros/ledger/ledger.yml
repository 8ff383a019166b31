version: 2

macros:
  - name: materialization_append_once_default
    description: >
      The `append_once` materialization. Adds a trained model's rows to a ledger table, once, and never replaces the
      table.
  - name: append_new_models
    description: The statement that adds the select `rows` to `table`, but for those whose `model_id` it already has.
  - name: create_ledger
    description: Adds the tables and columns that the `ledger` sources declare and the warehouse lacks.
  - name: default__complete_table
    description: Does that for the source `node` on DuckDB.
  - name: add_missing_columns
    description: Gives the table `name` the columns of the source `node`, and creates it with `layout` if it is absent.
  - name: missing_columns
    description: The name and type of each column of the source `node` that `relation` lacks.
  - name: migrate_or_refuse
    description: Raises an earlier workspace's format version, or names the command that must do so.
  - name: servable_models
    description: >
      A select of the rows of `models` that may serve the decision date, with `recency` 1 for the latest of each
      status.
