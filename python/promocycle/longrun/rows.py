"""The reference model as the warehouse holds it: a row of the ledger, and columns of the scores."""

from typing import TYPE_CHECKING

import pyarrow as pa

from promocycle.longrun.model import TRAITS, ReferenceModel
from promocycle.response.model.scoring import Scorer

if TYPE_CHECKING:
    from promocycle.longrun.training import ReferenceFit

FIT_SCHEMA = pa.schema(
    {
        "status": pa.string(),
        "message": pa.string(),
        "odds_change": pa.float64(),
        "odds_change_low": pa.float64(),
        "odds_change_high": pa.float64(),
        "std_error": pa.float64(),
        "customer_days": pa.int64(),
        "purchases": pa.int64(),
        "parameters": pa.string(),
    }
)


def fit_row(fit: "ReferenceFit") -> pa.Table:
    verdict = fit.verdict
    values = (
        verdict.status,
        verdict.message,
        verdict.odds_change(),
        *verdict.interval,
        verdict.std_error,
        fit.customer_days,
        fit.purchases,
        fit.model and fit.model.to_json(),
    )
    return pa.table([[value] for value in values], schema=FIT_SCHEMA)


def reference_scorer(current: pa.Table) -> Scorer:
    """Each customer's traits, by the row of `current_reference_model`; null unless an effect was found."""
    fields = [pa.field(name, pa.float32()) for name in TRAITS]
    parameters = current["parameters"].drop_null().to_pylist()
    if not parameters:
        return Scorer(fields, lambda batch: [pa.nulls(batch.num_rows, field.type) for field in fields])
    model = ReferenceModel.from_json(parameters[0])
    return Scorer(fields, lambda batch: list(map(pa.array, model.score(batch).values())), model.features_read)
