"""By how much the models have promised more than the simulator gave."""

from typing import NamedTuple

import numpy as np

_MEMORY = 0.96  # The weight that the record keeps after each evaluation.
_PENALTY = 20  # ranges. A miss by more says nothing of a model's usual error.


class Prediction(NamedTuple):
    """What the models expected of a design, and its distance from the nearest known one."""

    F: np.ndarray
    distance: float


class Bias:
    """A search finds where a model errs in its favour, and the error grows with distance."""

    def __init__(self, n_obj: int) -> None:
        self.shortfall, self.distance = np.zeros(n_obj), 0.0

    def add(self, prediction: Prediction, F: np.ndarray, low: np.ndarray, high: np.ndarray) -> None:
        """Compare a prediction with the outcome F, where the front spans `low` to `high`."""
        error, span = F / 2 - prediction.F / 2, high / 2 - low / 2
        error = np.where(abs(error) / _PENALTY < span, np.clip(error, -span, span), 0)
        self.shortfall = _MEMORY * self.shortfall + error / 64  # Small, so that no sum overflows.
        self.distance = _MEMORY * self.distance + prediction.distance / 128

    def optimism(self) -> np.ndarray:
        """By how much each objective has turned out worse than predicted, per unit of distance."""
        return np.maximum(self.shortfall, 0) / (self.distance or 1)
