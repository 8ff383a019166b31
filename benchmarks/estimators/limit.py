"""About the most that the features can tell: a flexible learner that is shown the truth, free of noise."""

import warnings
from dataclasses import dataclass

import numpy as np
from sklearn.exceptions import ConvergenceWarning
from sklearn.neural_network import MLPRegressor

from benchmarks.estimators.features import Scaled
from benchmarks.estimators.truth import Money

_NETWORKS = 2


class Limit:
    """Learns each offer's gross and discount as a multiple of the customer's expected gross."""

    def __init__(self, features: np.ndarray, truth: Money) -> None:
        self._scaled = Scaled(features)
        inputs, usual = self._scaled(features), truth.gross.mean(axis=1, keepdims=True)
        self._size = _Networks.fit(inputs, np.log(usual), networks=1)
        size = np.exp(self._size.predict(inputs))
        # Only the differences between offers decide a plan, and they are far less noisy than the levels.
        targets = np.hstack([truth.gross - usual, truth.discount]) / size
        self._multiples = _Networks.fit(inputs, targets, _NETWORKS, weight=(size / size.mean()).ravel())

    def predict(self, features: np.ndarray) -> Money:
        inputs = self._scaled(features)
        size = np.exp(self._size.predict(inputs))
        lift, discount = np.hsplit(self._multiples.predict(inputs).astype(float) * size, 2)
        return Money(size + lift, np.maximum(discount, 0))


@dataclass(frozen=True)
class _Networks:
    """The mean of several small networks."""

    members: list[MLPRegressor]
    centre: np.ndarray
    spread: np.ndarray

    @classmethod
    def fit(
        cls, inputs: np.ndarray, targets: np.ndarray, networks: int, weight: np.ndarray | None = None
    ) -> "_Networks":
        centre, spread = targets.mean(axis=0), targets.std(axis=0)
        standard = ((targets - centre) / (spread + 1e-12)).astype(np.float32).squeeze()
        members = [
            MLPRegressor(
                hidden_layer_sizes=(64, 32), alpha=2.0, batch_size=512, max_iter=20, random_state=seed
            )
            for seed in range(networks)
        ]
        with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
            return cls([member.fit(inputs, standard, weight) for member in members], centre, spread)

    def predict(self, inputs: np.ndarray) -> np.ndarray:
        standard = np.mean([member.predict(inputs) for member in self.members], axis=0)
        return self.centre + self.spread * standard.reshape(len(inputs), -1)
