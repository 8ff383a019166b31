from promocycle.dbt_bridge.frames import as_result, collect
from promocycle.response.tables import held_out_table


def model(dbt, session):
    result = dbt.ref("training_result")
    rows = dbt.ref("training_set")
    return as_result(session, held_out_table(collect(result), collect(rows)))
