"""What a simulator is expected to return: objectives, constraints, and whether it will fail."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pymoo_r2hca._propose.surrogate.model import Tuning, fit, tune

_GROWTH = 1.25  # of the record, between tunings
_EQUAL = 0.05  # of an equality's range. A design that is predicted this near may meet it.
_RISK = 0.5  # of the usual chance of success. A design with less counts as infeasible.


class Expected(NamedTuple):
    F: np.ndarray
    violation: np.ndarray  # 0 where the constraints should hold
    success: np.ndarray  # the chance of neither a failure nor a penalty


class Tunings:
    """Each model's settings, kept from one forecast to the next since tuning is costly."""

    def __init__(self) -> None:
        self._latest: dict[int, Tuning] = {}
        self._fresh: list[int] = []
        self._size = 0

    def age(self, size: int) -> None:
        """Note that the record has grown to `size`."""
        if size >= _GROWTH * self._size:
            self._size, self._fresh = size, []

    def of(self, output: int, X: np.ndarray, y: np.ndarray) -> Tuning:
        if output not in self._fresh:
            self._latest[output] = tune(X, y, self._latest.get(output))
            self._fresh.append(output)
        return self._latest[output]


class Forecast:
    """A model for each column of `values`: F, then G, then H. `sizes` counts the first two.

    The chance of success is learnt from the first rows, for which `succeeded` is known.
    """

    def __init__(
        self,
        X: np.ndarray,
        values: np.ndarray,
        sound: np.ndarray,
        succeeded: np.ndarray,
        sizes: tuple[int, int],
        tunings: Tunings,
    ) -> None:
        self._F, self._G = range(sizes[0]), range(sizes[0], sum(sizes))
        self._H = range(sum(sizes), values.shape[1])
        outputs = [(X[rows], column[rows]) for column, rows in zip(values.T, sound.T, strict=True)]
        success = succeeded.astype(float)
        self._least_success = _RISK * success.mean()
        self._models = [
            fit(inputs, y, tunings.of(j, inputs, y)) if np.ptp(y / 2) else _constant(y[0])
            for j, (inputs, y) in enumerate([*outputs, (X[: len(success)], success)])
        ]
        self._spans = np.array([_half_span(y) for _, y in outputs])
        self._floors = np.array([_floor(y) for _, y in outputs[: sizes[0]]])

    def __call__(self, X: np.ndarray) -> Expected:
        G, H = (self._predict(X, part) / 4 / self._spans[part] for part in (self._G, self._H))
        violation = np.maximum(np.hstack([G, abs(H) - _EQUAL]), 0).sum(axis=1)
        success = np.clip(self._models[-1](X), 0, 1)
        violation += np.maximum(self._least_success - success, 0)
        return Expected(np.maximum(self._predict(X, self._F), self._floors), violation, success)

    def _predict(self, X: np.ndarray, columns: range) -> np.ndarray:
        return np.reshape([self._models[j](X) for j in columns], (len(columns), len(X))).T


def _constant(value: float) -> Callable[[np.ndarray], np.ndarray]:
    return lambda X: np.full(len(X), value)


def _half_span(y: np.ndarray) -> float:
    """Half of the range of the middle values or, if they are equal, of all."""
    least, lower, upper, most = np.quantile(y / 2, [0, 0.25, 0.75, 1])
    return upper - lower or most - least or 1.0


def _floor(y: np.ndarray) -> float:
    """A least value that several designs share, as 0 is for a sum of violations."""
    ties = y / 2 - y.min() / 2 <= 1e-9 * _half_span(y)
    return y.min() if ties.sum() > 2 else -np.inf
