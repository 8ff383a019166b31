version: 2

macros:
  - name: materialization_daily_default
    description: >
      The `daily` materialization. A table kept by `day`, of which a build redoes only the days that new data can
      have changed.
  - name: first_possible_day
    description: The date that stands for the start of all history in a daily model's compiled SQL.
  - name: last_possible_day
    description: The date that stands for its end.
  - name: batch_start
    description: The first day of the batch being written, as a literal.
  - name: batch_end
    description: The last day of the batch being written, as a literal.
  - name: in_batch
    description: A condition that `day` is in the batch, or up to `lookback` days before it.
  - name: instant_in_batch
    description: As `in_batch`, for a `day` derived from the column `instant`.
  - name: batch_selects
    description: The current model's select for each batch from `first_day` on.
  - name: later_batch_starts
    description: The first day of each batch but the first, by the daily size of `feed`.
  - name: without_earlier
    description: The select `rows`, less those whose `first_of` columns are already in `relation`.
  - name: first_changed_day
    description: The first day of the current model to redo; none for all days, `last_possible_day` for no day.
  - name: upstream_inputs
    description: The list `found`, with the journal's names for all that `node` reads.
  - name: is_idle
    description: Whether the current model can stay as it is, because the work that its tag names is not due.
  - name: left_unchanged
    description: What a materialization returns when it has done nothing.
  - name: settled_nodes
    description: The names of the seeds and views that the next build need not make again.
