"""A fitted reference model: plain data that gives each customer's slow traits."""

import json
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Self

import numpy as np

from promocycle.response.model.features import Array, Columns, feature_columns
from promocycle.response.model.terms import Term

TRAITS = ("usual_alpha", "steady_beta", "gain_slope", "loss_slope")


@dataclass(frozen=True)
class ReferenceModel:
    """On an ordinary day, the log odds of a purchase at discount v under the reference r are

        usual_alpha + (v − v₀) steady_beta + (v − r)⁺ gain_slope − (r − v)⁺ loss_slope.

    Both slopes are cut off at 0, so a larger reference never raises the odds. Each trait is linear in
    the terms: `coefficients` has a row for each, with its constant first.
    """

    feature_names: Sequence[str]
    terms: Sequence[Term]
    coefficients: Sequence[Sequence[float]]

    @property
    def features_read(self) -> set[str]:
        return {self.feature_names[term.feature] for term in self.terms}

    def score(self, features: Columns) -> dict[str, Array]:
        """The traits of each row, in float32. Equal rows get equal traits wherever they stand."""
        columns = feature_columns(features, self.feature_names, self.features_read)
        constants, *weights = np.array(self.coefficients, dtype=np.float32).T
        traits = np.repeat(constants[:, None], len(columns[0]), axis=1)
        for term, weight in zip(self.terms, weights, strict=True):
            traits += weight[:, None] * term(columns[term.feature])
        np.maximum(traits[2:], 0, out=traits[2:])
        return dict(zip(TRAITS, traits, strict=True))

    def to_json(self) -> str:
        return json.dumps(asdict(self), separators=(",", ":"), allow_nan=False)

    @classmethod
    def from_json(cls, text: str) -> Self:
        fields = json.loads(text)
        return cls(**fields | {"terms": [Term(**term) for term in fields["terms"]]})
