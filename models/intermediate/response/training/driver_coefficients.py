from promocycle.response.tables import driver_table
from promocycle.warehouse.frames import as_result, collect


def model(dbt, session):
    current = dbt.ref("current_model")
    return as_result(session, driver_table(collect(current)))
