version: 2

macros:
  - name: open_workspace
    description: Runs before a build. Refuses a workspace that must not be built, and creates the ledger.
  - name: format_version
    description: The version of what a workspace stores.
  - name: check_format_version
    description: Refuses a workspace of a newer release.
  - name: check_remembered_settings
    description: Refuses a build that was not given the settings of the last one.
  - name: check_required_inputs
    description: Refuses a build without coupons or orders.
  - name: check_loaded_timezone
    description: Refuses a build whose `timezone` is not that in which times were loaded.
  - name: record_build
    description: Runs after a build. Writes what it saw, and whether its `results` are whole, to `meta.last_build`.
  - name: raw_row_counts
    description: The number of rows of each raw table.
  - name: stored_table
    description: The relation `name` in `schema`, or none if there is none.
  - name: single_value
    description: The first value that `sql` returns, or none.
  - name: create_our_schemas
    description: Creates the schemas that hold no model, or may hold none.
  - name: upstream_nodes
    description: Adds to `found` each of our models that `node` reads, however indirectly.
  - name: left_out
    description: Which of our models among `wanted` are not in `succeeded`.
  - name: link_inputs
    description: Makes `raw` views of the inputs that lie elsewhere. Returns the names of the inputs that are views.
  - name: unlink_dropped_inputs
    description: Drops the `raw` views that a host's `inputs` no longer names.
  - name: check_linked_inputs
    description: Refuses a workspace whose `raw` views are not those that `inputs` names.
  - name: require_named_input
    description: Refuses to take the host's model for the raw `table` for an empty one when it is not built.
  - name: watch_views
    description: Notes a checksum of each input in `tables`, and a view that computes it anew.
  - name: raw_sources
    description: The graph's nodes for the raw tables.
  - name: command_line_vars
    description: What dbt was given with --vars.
  - name: setting
    description: The setting `name`, read as the commands read it. Use it in place of `var`.
  - name: as_fraction
    description: The number for a `value` such as 0.15 or "15%".
  - name: passed_settings
    description: The settings that dbt was given, with those that follow from its target.
  - name: build_options
    description: What `promocycle build` asks of this build; empty under plain dbt.
  - name: decision_date
    description: The day being decided, as a literal.
  - name: days_before_decision
    description: The date `days` before it, as a literal.
  - name: run_dates
    description: The `decision_date` and `orders_through` of `run_context`, as Python dates.
  - name: as_date
    description: The Python date with which `value` begins.
  - name: declared_input
    description: The `columns` and `key` that sources.yml declares for the raw `table`.
  - name: raw_columns
    description: The columns that the raw `table` has in the warehouse, with their types.
  - name: raw_input
    description: A select of the raw `table` with its declared columns, and the `private` ones, typed.
  - name: broken_rules
    description: >
      A select of the rows of the raw `table` that break a declared rule or repeat its key; of none unless
      `is_needed`.
  - name: run_row
    description: The decision date, the last day of orders and the usual order; none before the first build.
  - name: once_a_build
    description: The rows of `select`, which runs only the first time that an invocation asks.
