from promocycle.warehouse.frames import as_result, collect
from promocycle.warehouse.passed_settings import check_passed_settings


def model(dbt, session):
    dbt.config(materialized="table")
    request = dbt.ref("build_request")
    return as_result(session, check_passed_settings(collect(request)))
