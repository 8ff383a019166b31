version: 2

macros:
  - name: planned_training
    description: The literals `is_due`, `first_day`, `first_full_day` and `last_day` of this build's training.
