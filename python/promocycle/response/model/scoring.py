"""The one pass that a build makes over every customer's features."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from promocycle.response.model.features import Array, own_column
from promocycle.response.model.forecast import TRAITS
from promocycle.response.model.parameters import ResponseModel


@dataclass(frozen=True)
class Scorer:
    """Makes one array for each of `fields` from a batch of `scoring_features` that has `features`."""

    fields: Sequence[pa.Field]
    score: Callable[[pa.RecordBatch], Sequence[pa.Array]]
    features: Collection[str] = ()


@dataclass(frozen=True)
class ScoringPass:
    """Each customer's key and id, then the columns of every scorer."""

    scorers: Sequence[Scorer]

    @property
    def schema(self) -> pa.Schema:
        identity = [pa.field("customer_key", pa.int64()), pa.field("customer_id", pa.string())]
        return pa.schema(identity + [field for scorer in self.scorers for field in scorer.fields])

    @property
    def columns(self) -> list[str]:
        """All that the pass reads, so that the engine computes no other feature."""
        features = {own_column(name) or name for scorer in self.scorers for name in scorer.features}
        return ["customer_key", "customer_id", "decision_date", *sorted(features)]

    def __call__(self, batch: pa.RecordBatch) -> pa.RecordBatch:
        scores = [column for scorer in self.scorers for column in scorer.score(batch)]
        return pa.record_batch(
            [batch["customer_key"], batch["customer_id"], *scores], names=self.schema.names
        )


def response_scorer(current: pa.Table, forecast: pa.Table) -> Scorer:
    """The traits, with the drift since training added to α. One that the model lacks is null."""
    fields = [pa.field(name, pa.float32()) for name in TRAITS]
    if current.num_rows == 0:
        return Scorer(fields, lambda batch: [pa.nulls(batch.num_rows, field.type) for field in fields])
    model = ResponseModel.from_json(current["parameters"][0].as_py()).shifted(
        forecast["alpha_shift"][0].as_py()
    )

    def score(batch: pa.RecordBatch) -> list[pa.Array]:
        traits, absent = model.traits(batch), pa.nulls(batch.num_rows, pa.float32())
        return [pa.array(traits[name]) if name in traits else absent for name in TRAITS]

    return Scorer(fields, score, model.features_read)


def later_traits(current: pa.Table, rows: pa.Table) -> pa.Table:
    """The current model's traits for rows of features from days that it did not train on."""
    traits: dict[str, Array] = {}
    if current.num_rows and rows.num_rows:
        traits = ResponseModel.from_json(current["parameters"][0].as_py()).traits(rows)
    columns = {
        "customer_key": rows["customer_key"],
        "day": rows["decision_date"],
        "weight": rows["weight"],
    }
    return pa.table(columns | {name: traits.get(name, np.zeros(len(rows))).astype(float) for name in TRAITS})
