from promocycle.dbt_bridge.frames import as_result, collect
from promocycle.longrun.rows import FIT_SCHEMA, fit_row
from promocycle.settings import Settings


def model(dbt, session):
    dbt.config(materialized="table")
    context = dbt.ref("run_context")
    new_model = dbt.ref("new_model")
    catalogue = dbt.ref("model_features")
    rows = dbt.ref("reference_training_set")

    if not collect(new_model).num_rows:
        return as_result(session, FIT_SCHEMA.empty_table())

    # Only a build that trains pays for loading LightGBM.
    from promocycle.longrun.training import fit_reference_model

    settings = Settings.stored(collect(context).to_pylist()[0])
    fit = fit_reference_model(collect(rows), collect(catalogue).to_pylist(), settings)
    return as_result(session, fit_row(fit))
