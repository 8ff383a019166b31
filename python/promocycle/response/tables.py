"""The Arrow tables that the dbt Python models return."""

import json
from collections.abc import Iterator, Sequence
from itertools import count
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from scipy.special import expit

from promocycle.response.drift import TrackedDays, follow_drift
from promocycle.response.held_out import clear_loss, held_out_scores
from promocycle.response.model import ResponseModel
from promocycle.response.sample import NotTrainable, Sample

Row = dict[str, Any]

_TRAINING_RESULT = pa.schema(
    {
        "model_id": pa.string(),
        "status": pa.string(),
        "message": pa.string(),
        "training_rows": pa.int64(),
        "training_purchases": pa.int64(),
        "has_common_slope": pa.bool_(),
        "discount_r2": pa.float64(),
        "drivers": pa.string(),
        "parameters": pa.string(),
        "fold_parameters": pa.string(),
    }
)
_HELD_OUT = pa.schema(
    {
        "customer_key": pa.int64(),
        "day": pa.date32(),
        "fold": pa.int32(),
        "alpha": pa.float64(),
        "beta": pa.float64(),
    }
)
_DRIVERS = pa.schema({"feature": pa.string(), "coefficient": pa.float64()})
_FORECAST = pa.schema({"alpha_shift": pa.float64(), "relative_error": pa.float64()})


def training_result(plan: pa.Table, rows: pa.Table, catalogue: pa.Table, earlier: pa.Table) -> pa.Table:
    """No row unless training is due. Else one, whose status is accepted, rejected, unchanged or failed."""
    [planned] = plan.to_pylist()
    result = None
    if planned["is_due"]:
        sample = Sample.for_training(rows, catalogue)
        try:
            result = _train(planned, sample, set(earlier["model_id"].to_pylist()))
        except NotTrainable as problem:
            result = {"status": "failed", "message": str(problem)}
    return pa.Table.from_pylist([result] if result else [], _TRAINING_RESULT)


def _train(plan: Row, sample: Sample, used_ids: set[str]) -> Row:
    if plan["last_day"] is None:
        raise NotTrainable(
            "Too few purchases: no coupon's response window has closed before the decision date and within "
            "the orders feed. Load coupons together with the orders that followed them."
        )
    name = f"{plan['trained_on']:%Y%m%d}-{sample.digest(plan['trained_under'])[:10]}"
    if (plan["serving_model_id"] or "").startswith(name):
        return {"status": "unchanged"}
    # LightGBM takes a second to import, which most mornings do not need.
    from promocycle.response.training import discount_r2, fit

    fitted = fit(sample, plan["nominal_discount"], plan["estimator"])
    candidates = (name if repeat == 1 else f"{name}-{repeat}" for repeat in count(1))
    message = _rejection(plan, sample, fitted.fold_models)
    return {
        "model_id": next(candidate for candidate in candidates if candidate not in used_ids),
        "status": "rejected" if message else "accepted",
        "message": message,
        "training_rows": len(sample),
        "training_purchases": sample.purchases,
        "has_common_slope": fitted.model.has_common_slope,
        "discount_r2": discount_r2(sample),
        "drivers": json.dumps(fitted.drivers),
        "parameters": fitted.model.to_json(),
        "fold_parameters": json.dumps([model.to_json() for model in fitted.fold_models]),
    }


def _rejection(plan: Row, sample: Sample, fold_models: Sequence[ResponseModel]) -> str | None:
    if plan["serving_model_id"] is None:
        return None
    is_new = sample.day > np.datetime64(plan["serving_trained_through"])
    loss = clear_loss(fold_models, ResponseModel.from_json(plan["serving_parameters"]), sample, is_new)
    if loss is None:
        return None
    return (
        f"The model retrained on {plan['trained_on']} was rejected: on held-out data its log loss is "
        f"{loss:.1%} worse than the current model's. Look for missing or changed data with "
        "`promocycle status`, load it again, then run `promocycle build --retrain`."
    )


def held_out_table(result: pa.Table, rows: pa.Table) -> pa.Table:
    """The new model's prediction of each training row, made without that row's customer."""
    if result.num_rows == 0 or result["status"][0].as_py() != "accepted":
        return _HELD_OUT.empty_table()
    models = [ResponseModel.from_json(text) for text in json.loads(result["fold_parameters"][0].as_py())]
    sample = Sample.from_arrow(rows, models[0].feature_names)
    return pa.table(
        [sample.customer_key, sample.day, sample.fold, *held_out_scores(models, sample)], _HELD_OUT
    )


def driver_table(current: pa.Table) -> pa.Table:
    drivers = json.loads(current["drivers"][0].as_py()) if current.num_rows else {}
    return pa.table([list(drivers), list(drivers.values())], _DRIVERS)


def drift_table(current: pa.Table, context: pa.Table, tracked: pa.Table, untracked: pa.Table) -> pa.Table:
    if current.num_rows == 0:
        return _FORECAST.empty_table()
    [model] = current.to_pylist()
    rows = tracked.to_pylist()
    if untracked.num_rows:
        rows += _forecast_in_hindsight(ResponseModel.from_json(model["parameters"]), untracked)
    rows.sort(key=lambda row: row["day"])
    days = TrackedDays(
        np.array([row["day"].toordinal() for row in rows]),
        *(
            np.array([row[name] for row in rows], dtype=float)
            for name in ("observed", "expected", "variance")
        ),
    )
    today = context["decision_date"][0].as_py().toordinal()
    forecast = follow_drift(days, model["trained_through"].toordinal(), today, model["training_purchases"])
    return pa.table([[forecast.alpha_shift], [forecast.relative_error]], _FORECAST)


def _forecast_in_hindsight(model: ResponseModel, untracked: pa.Table) -> Iterator[Row]:
    """Rows like those of `tracked_days`, from a uniform sample of each day's coupons."""
    for day in untracked["decision_date"].unique():
        rows = untracked.filter(pc.equal(untracked["decision_date"], day))
        discount, sends = rows["discount"].to_numpy(), float(rows["sends"][0].as_py())
        alpha, beta = model.score(rows)
        cost = discount * expit(alpha + (discount - model.nominal_discount) * beta)
        sampling_variance = cost.var() * max(sends / len(cost) - 1, 0)
        yield {
            "day": day.as_py(),
            "observed": rows["observed"][0].as_py(),
            "expected": sends * cost.mean(),
            "variance": sends * (np.mean(cost * (discount - cost)) + sampling_variance),
        }
