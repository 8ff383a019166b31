"""A fitted response model: plain data that scores customers."""

import json
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from typing import Self

import numpy as np

from promocycle.response.sample import Array, Columns, feature_column
from promocycle.response.terms import Term
from promocycle.response.trees import Tree

# Few enough rows that the columns in use stay in the processor's cache.
_BLOCK_ROWS = 32_768


@dataclass(frozen=True)
class ResponseModel:
    """q(x, v) = σ(α(x) + (v − nominal_discount) β(x)).

    α is linear in the terms plus a sum of trees; β is linear in the terms. The first coefficient of
    each is its constant.
    """

    feature_names: Sequence[str]
    nominal_discount: float
    terms: Sequence[Term]
    alpha_coefficients: Sequence[float]
    beta_coefficients: Sequence[float]
    trees: Sequence[Tree]

    @property
    def typical_beta(self) -> float:
        """β of a customer whose every term is at its average in training."""
        return self.beta_coefficients[0]

    @property
    def has_common_slope(self) -> bool:
        return not any(self.beta_coefficients[1:])

    def score(self, features: Columns | Array) -> tuple[Array, Array]:
        """α and β of each row, in float32. Equal rows get equal scores wherever they stand.

        `features` has named columns, or is a matrix with the columns of `feature_names`.
        """
        columns = self._columns(features)
        alpha = np.full(len(columns[0]), self.alpha_coefficients[0], dtype=np.float32)
        beta = np.full(len(columns[0]), self.beta_coefficients[0], dtype=np.float32)
        for start in range(0, len(alpha), _BLOCK_ROWS):
            rows = slice(start, start + _BLOCK_ROWS)
            self._add_scores([column[rows] for column in columns], alpha[rows], beta[rows])
        return alpha, beta

    def contributions(self, features: Columns | Array) -> Array:
        """Rows × `feature_names`: what each feature adds to `typical_beta` to make a row's β."""
        columns = self._columns(features)
        parts = np.zeros((len(columns[0]), len(columns)))
        for term, coefficient in zip(self.terms, self.beta_coefficients[1:], strict=True):
            parts[:, term.feature] += coefficient * term(columns[term.feature])
        return parts

    def shifted(self, log_odds: float) -> Self:
        constant, *others = self.alpha_coefficients
        return replace(self, alpha_coefficients=[constant + log_odds, *others])

    def to_json(self) -> str:
        return json.dumps(asdict(self), separators=(",", ":"), allow_nan=False)

    @classmethod
    def from_json(cls, text: str) -> Self:
        fields = json.loads(text)
        fields["terms"] = [Term(**term) for term in fields["terms"]]
        fields["trees"] = [Tree(**tree) for tree in fields["trees"]]
        return cls(**fields)

    def _columns(self, features: Columns | Array) -> list[Array]:
        if isinstance(features, np.ndarray):
            if features.shape[1] != len(self.feature_names):
                raise ValueError(f"Expected {len(self.feature_names)} features, got {features.shape[1]}.")
            return list(np.asfortranarray(features, dtype=np.float32).T)
        return [feature_column(features, name) for name in self.feature_names]

    def _add_scores(self, columns: list[Array], alpha: Array, beta: Array) -> None:
        for term, in_alpha, in_beta in zip(
            self.terms, self.alpha_coefficients[1:], self.beta_coefficients[1:], strict=True
        ):
            values = term(columns[term.feature])
            alpha += in_alpha * values
            beta += in_beta * values
        for tree in self.trees:
            alpha += tree(columns)


@dataclass(frozen=True)
class Estimate:
    """A model of all customers and, for each fold, one that never saw that fold's customers."""

    model: ResponseModel
    fold_models: Sequence[ResponseModel]
