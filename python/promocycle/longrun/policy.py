"""The long-run policy: today's score, less the future cost of the reference that the coupon sets."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import date
from math import sqrt

import numpy as np
import pyarrow as pa

from promocycle.longrun.model import TRAITS
from promocycle.longrun.outlook import Outlook
from promocycle.longrun.planning import blocks
from promocycle.longrun.recent import recent_columns
from promocycle.longrun.verdict import FOUND
from promocycle.response.economics import Economics
from promocycle.response.sample import Array, Columns
from promocycle.settings import Settings

_PRICE_STEPS = 5
_HIGHEST_PRICE = 100.0


@dataclass(frozen=True)
class LongRunPolicy:
    """Its methods take batches of one row or more, with the columns of the model `long_run_scores`."""

    settings: Settings
    decision_date: date
    status: str
    message: str

    @property
    def is_active(self) -> bool:
        return self.status == FOUND

    @property
    def columns(self) -> list[str]:
        return [*TRAITS, *recent_columns(self.settings)]

    def respond(self, batch: pa.RecordBatch) -> pa.RecordBatch:
        """`batch` with the `alpha` and `beta` to budget with; see `Outlook.line`."""
        if batch["gain_slope"].equals(batch["loss_slope"]):
            return batch
        lines = np.hstack([outlook.line() for outlook in self._outlooks(batch)])
        for name, values in zip(("alpha", "beta"), lines, strict=True):
            field = batch.schema.field(name)
            batch = batch.set_column(batch.schema.get_field_index(name), field, pa.array(values, field.type))
        return batch

    def future_cost(self, batch: Columns, planning_price: float, economics: Economics) -> Array:
        """Customers × coupons, as a share of the order value; 0 for each customer's cheapest."""
        scores = economics.scores(self.settings.discounts, planning_price)
        value = np.hstack([outlook.value(scores) for outlook in self._outlooks(batch)])
        return np.ascontiguousarray((value.max(axis=0) - value).T, np.float32)

    def planning_price(
        self, sample: Columns, economics: Economics, price_on_sample: Callable[[Array], float]
    ) -> float:
        """The λ for the days ahead: the one that today's budget sets, once they are priced at it."""

        def todays_price(planned: float) -> float:
            return min(price_on_sample(self.future_cost(sample, planned, economics)), _HIGHEST_PRICE)

        low, high = sorted((1.0, max(todays_price(1.0), 1 / _HIGHEST_PRICE)))
        for _ in range(_PRICE_STEPS if high > low else 0):
            middle = sqrt(low * high)
            low, high = (middle, high) if todays_price(middle) > middle else (low, middle)
        return sqrt(low * high)

    def _outlooks(self, batch: Columns) -> Iterator[Outlook]:
        columns = {name: np.asarray(batch[name]) for name in ("customer_key", "alpha", "beta", *self.columns)}
        for rows in blocks(len(columns["customer_key"]), len(self.settings.discounts)):
            block = {name: column[rows] for name, column in columns.items()}
            yield Outlook.of(block, self.settings, self.decision_date)
