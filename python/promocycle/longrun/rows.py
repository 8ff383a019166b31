"""The reference model as the warehouse holds it: a row of the ledger, and columns of the scores."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import pyarrow as pa

from promocycle.longrun.model import TRAITS, ReferenceModel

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
TRAIT_FIELDS = [pa.field(name, pa.float32()) for name in TRAITS]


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


def model_of(rows: Sequence[Mapping[str, Any]]) -> ReferenceModel | None:
    """From the rows of `current_reference_model`; None unless an effect was found."""
    return ReferenceModel.from_json(rows[0]["parameters"]) if rows and rows[0]["parameters"] else None


def trait_columns(model: ReferenceModel | None, features: pa.RecordBatch) -> list[pa.Array]:
    if model is None:
        return [pa.nulls(features.num_rows, field.type) for field in TRAIT_FIELDS]
    return [pa.array(trait) for trait in model.score(features).values()]
