"""A simulated retailer whose logs flow through the product's own dbt models."""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from promocycle.response.sample import Sample, feature_matrix
from promocycle.settings import Settings
from promocycle.simulation import RetailerSpec
from promocycle.simulation.closed_loop import ClosedLoop

_DEFAULTS = Settings.create()
MENU, NOMINAL = np.array(_DEFAULTS.discounts), _DEFAULTS.nominal_discount
_JUDGED_CUSTOMERS = 40_000
# Half the default, for every method alike, to keep the run short.
_TRAINING_ROWS = 200_000


@dataclass(frozen=True)
class Unseen:
    """Customer-days after the training window, with their true chance of an order under each coupon."""

    features: np.ndarray
    probabilities: np.ndarray
    order_values: np.ndarray


@dataclass(frozen=True)
class Case:
    """What every method learns from and is judged on. `order_value` is the mean in the logs."""

    sample: Sample
    unseen: Unseen
    order_value: float


class Shop(ClosedLoop):
    def __init__(self, spec: RetailerSpec, **settings: int) -> None:
        super().__init__(
            spec, Settings.create(training_days=spec.training_days, training_rows=_TRAINING_ROWS, **settings)
        )
        self.feature_names = sorted(self.table("feature_catalogue")["feature"].to_pylist())

    def table(self, model: str) -> pa.Table:
        return self.replay.table(self.retailer.today, model)

    def sample(self) -> Sample:
        """Empty unless training is due."""
        return Sample.for_training(self.table("training_set"), self.table("feature_catalogue"))

    def order_value(self) -> float:
        return self.table("order_economics")["order_value"][0].as_py()

    def today(self) -> Unseen:
        rows, today = slice(_JUDGED_CUSTOMERS), self.retailer.today
        keys = self.retailer.people.keys[rows]
        spine = pa.table({"customer_key": keys, "decision_date": np.full(len(keys), np.datetime64(today))})
        features = feature_matrix(self.replay.features(today, spine), self.feature_names)
        return Unseen(features, self.retailer.probabilities()[rows], self.retailer.people.order_value[rows])
