from promocycle.dbt_bridge.frames import as_result, collect
from promocycle.response.tables import training_result


def model(dbt, session):
    plan = dbt.ref("training_plan")
    rows = dbt.ref("training_set")
    catalogue = dbt.ref("model_features")
    earlier = dbt.source("ledger", "models")
    result = training_result(
        collect(plan), collect(rows), collect(catalogue), collect(earlier.select("model_id"))
    )
    return as_result(session, result)
