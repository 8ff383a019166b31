from promocycle.dbt_bridge.frames import as_result, collect
from promocycle.response.events import with_events
from promocycle.response.tracking import drift_table


def model(dbt, session):
    current = dbt.ref("current_model")
    context = dbt.ref("run_context")
    tracked = dbt.ref("tracked_days")
    untracked = dbt.ref("untracked_set")
    windows = dbt.ref("send_windows")
    odds = dbt.ref("purchase_odds")
    drift = drift_table(collect(current), collect(context), collect(tracked), collect(untracked))
    return as_result(session, with_events(drift, collect(context), collect(windows), collect(odds)))
