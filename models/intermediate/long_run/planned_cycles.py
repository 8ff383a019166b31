from promocycle.dbt_bridge.frames import as_result, collect
from promocycle.longrun.calendars import count_cycles
from promocycle.settings import Settings


def model(dbt, session):
    dbt.config(materialized="table")
    context = dbt.ref("run_context")
    terms = dbt.ref("cycle_terms")
    customers = dbt.ref("cycle_sample")

    settings = Settings.stored(collect(context).to_pylist()[0])
    return as_result(session, count_cycles(collect(customers), collect(terms).to_pylist()[0], settings))
