version: 2

macros:
  - name: materialization_table_spark
    description: >
      The `table` materialization on Spark, which keeps the old table until the new one is whole, and runs Python
      models.
  - name: replace_model
    description: Replaces `relation` with the result of the current model's `code`, stored by `partition` if given.
  - name: text_matching
    description: The text of `column`. A value that does not match `pattern` fails the query, as no valid `kind`.

  - {name: spark__add_days, description: "`add_days` on Spark."}
  - {name: spark__days_between, description: "`days_between` on Spark."}
  - {name: spark__business_day, description: "`business_day` on Spark."}
  - {name: spark__customer_key, description: "`customer_key` on Spark."}
  - {name: spark__text_literal, description: "`text_literal` on Spark."}
  - {name: spark__integers, description: "`integers` on Spark."}
  - {name: spark__typed_column, description: "`typed_column` on Spark."}
  - {name: spark__configure_engine, description: "`configure_engine` on Spark."}
  - {name: spark__engine_settings, description: "`engine_settings` on Spark."}
  - {name: spark__store_table, description: "`store_table` on Spark."}
  - {name: spark__replace_days, description: "`replace_days` on Spark."}
  - {name: spark__complete_table, description: "One table of `create_ledger` on Spark."}
