version: 2

models:
  - name: trained_models
    description: >
      `ledger.models`, once this build's model is added. Training reads the table before that, as the source
      of that name, which describes its columns.
  - name: held_out_predictions
    description: One row per accepted model and training row, predicted without that customer. No rebuild changes it.
  - name: reference_models
    description: >
      One row per training: the verdict on the reference effect and, where one was found, the model as JSON.
      No rebuild changes it.
    config:
      contract: {enforced: true}
      on_schema_change: append_new_columns
    columns:
      - {name: training_number, data_type: int, description: "Counts the trainings, from 1."}
      - {name: build_id, data_type: string, description: The build that trained.}
      - {name: model_id, data_type: string, description: The response model trained on the same rows.}
      - {name: trained_from, data_type: date, description: First day of the training window.}
      - {name: trained_through, data_type: date, description: Last day of the training window.}
      - {name: outcomes_through, data_type: date, description: Last day whose orders were used.}
      - {name: memory_days, data_type: int, description: The setting it was trained under.}
      - {name: response_days, data_type: int, description: The setting it was trained under.}
      - {name: nominal_discount, data_type: double, description: The setting it was trained under.}
      - {name: timezone, data_type: string, description: The setting it was trained under.}
      - {name: status, data_type: string, description: "found, no_effect or too_thin."}
      - {name: message, data_type: string, description: The finding in plain words.}
      - {name: odds_change, data_type: double, description: As in reference_effect.}
      - {name: odds_change_low, data_type: double, description: Lower end of its 95% interval.}
      - {name: odds_change_high, data_type: double, description: Upper end of that interval.}
      - {name: std_error, data_type: double, description: Standard error of the change in log odds.}
      - {name: customer_days, data_type: bigint, description: About how many coupon days the estimate rests on.}
      - {name: purchases, data_type: bigint, description: The purchases it was learned from.}
      - {name: parameters, data_type: string, description: The model as JSON; null unless an effect was found.}
