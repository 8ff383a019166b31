from promocycle.dbt_bridge.frames import as_result, collect
from promocycle.response.tables import driver_table


def model(dbt, session):
    current = dbt.ref("current_model")
    return as_result(session, driver_table(collect(current)))
