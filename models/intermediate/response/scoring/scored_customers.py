from promocycle.dbt_bridge.frames import as_result, collect, map_customers, select
from promocycle.longrun.rows import reference_scorer
from promocycle.response.model.scoring import ScoringPass, response_scorer


def model(dbt, session):
    current_model = dbt.ref("current_model")
    forecast = dbt.ref("spend_forecast")
    reference_model = dbt.ref("current_reference_model")
    features = dbt.ref("scoring_features")
    audience = dbt.ref("audience")
    current = collect(current_model)
    scoring = ScoringPass(
        [response_scorer(current, collect(forecast)), reference_scorer(collect(reference_model))]
    )
    if current.num_rows == 0:
        return as_result(session, scoring.schema.empty_table())
    return map_customers(session, select(features, scoring.columns), scoring, scoring.schema, audience)
