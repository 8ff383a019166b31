"""The one pass that a build makes over every customer's features."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import pyarrow as pa

from promocycle.response.model import ResponseModel


@dataclass(frozen=True)
class Scorer:
    """Makes one array for each of `fields` from a batch of `customer_features`."""

    fields: Sequence[pa.Field]
    score: Callable[[pa.RecordBatch], Sequence[pa.Array]]


@dataclass(frozen=True)
class ScoringPass:
    """Each customer's key and id, then the columns of every scorer."""

    scorers: Sequence[Scorer]

    @property
    def schema(self) -> pa.Schema:
        identity = [pa.field("customer_key", pa.int64()), pa.field("customer_id", pa.string())]
        return pa.schema(identity + [field for scorer in self.scorers for field in scorer.fields])

    def __call__(self, batch: pa.RecordBatch) -> pa.RecordBatch:
        scores = [column for scorer in self.scorers for column in scorer.score(batch)]
        return pa.record_batch(
            [batch["customer_key"], batch["customer_id"], *scores], names=self.schema.names
        )


def response_scorer(current: pa.Table, forecast: pa.Table) -> Scorer:
    """α, with the drift since training added, and β. Without a model it only names its columns."""
    fields = [pa.field("alpha", pa.float32()), pa.field("beta", pa.float32())]
    if current.num_rows == 0:
        return Scorer(fields, lambda batch: [pa.nulls(batch.num_rows, field.type) for field in fields])
    model = ResponseModel.from_json(current["parameters"][0].as_py()).shifted(
        forecast["alpha_shift"][0].as_py()
    )
    return Scorer(fields, lambda batch: [pa.array(scores) for scores in model.score(batch)])
