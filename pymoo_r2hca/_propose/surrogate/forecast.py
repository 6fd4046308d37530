"""What a simulator is expected to return: objectives, constraints, and whether it will fail."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from pymoo_r2hca._propose.surrogate.covariance import Additive
from pymoo_r2hca._propose.surrogate.model import Model, Output
from pymoo_r2hca._propose.surrogate.tuning import Tuning

_EQUAL = 0.05  # of an equality's range. A design that is predicted this near may meet it.
_RISK = 0.5  # of the usual chance of success. A design with less counts as infeasible.


class Expected(NamedTuple):
    """Predictions, with a row for each design."""

    below: np.ndarray  # F less one deviation
    F: np.ndarray
    above: np.ndarray  # F plus one deviation
    violation: np.ndarray  # 0 where the constraints should hold
    feasibility: np.ndarray  # the chance that all inequalities hold
    success: np.ndarray  # the chance of neither a failure nor a penalty

    def take(self, rows: np.ndarray) -> "Expected":
        return Expected(*(it[rows] for it in self))

    def join(self, other: "Expected") -> "Expected":
        return Expected(*map(np.concatenate, zip(self, other, strict=True)))


def outputs_of(values: np.ndarray, sound: np.ndarray, succeeded: np.ndarray) -> list[Output]:
    """The sound values of each column, and last whether each of the first rows has `succeeded`."""
    pairs = zip(values.T, sound.T, strict=True)
    columns = [Output(np.flatnonzero(rows), column[rows]) for column, rows in pairs]
    return [*columns, Output(np.arange(len(succeeded)), succeeded.astype(float))]


class Forecast:
    """A model for each output: F, then G, then H, then success. `sizes` counts the first two."""

    def __init__(
        self, X: np.ndarray, outputs: list[Output], sizes: tuple[int, int], tuning: Tuning
    ) -> None:
        self._X, self._ends, additive = X, np.cumsum(sizes), Additive.of(X, X)
        self._models = [
            Model(X, additive, it, *tuning.of_output(j)) if it.varies() else _constant(it.values[0])
            for j, it in enumerate(outputs)
        ]
        self._least_success = _RISK * outputs[-1].values.mean()
        self._spans = np.array([_half_span(it.values) for it in outputs[sizes[0] : -1]])
        self._floors = np.array([_floor(it.values) for it in outputs[: sizes[0]]])

    def __call__(self, X: np.ndarray) -> Expected:
        additive, (m, last_G) = Additive.of(X, self._X), self._ends
        predicted = np.stack([model(X, additive) for model in self._models], axis=2)
        G, H = np.split(predicted[:, :, m:-1] / 4 / self._spans, [last_G - m], axis=2)
        violation = np.maximum(np.hstack([G[1], abs(H[1]) - _EQUAL]), 0).sum(axis=1)
        success = predicted[1, :, -1].clip(0, 1)
        violation += np.maximum(self._least_success - success, 0)
        below, F, above = np.maximum(predicted[:, :, :m], self._floors)
        return Expected(below, F, above, violation, _chance_to_hold(*G).prod(axis=1), success)


def _chance_to_hold(below: np.ndarray, G: np.ndarray, above: np.ndarray) -> np.ndarray:
    with np.errstate(all="ignore"):
        deviations = -G / np.where(G > 0, G - below, above - G)
    return np.where(np.isnan(deviations), G <= 0, ndtr(deviations))


def _constant(value: float) -> Callable[[np.ndarray, Additive], np.ndarray]:
    return lambda X, additive: np.full((3, len(X)), value)


def _half_span(y: np.ndarray) -> float:
    """Half of the range of the middle values or, if they are equal, of all."""
    least, lower, upper, most = np.quantile(y / 2, [0, 0.25, 0.75, 1])
    return upper - lower or most - least or 1.0


def _floor(y: np.ndarray) -> float:
    """A least value that several designs share, as 0 is for a sum of violations."""
    ties = y / 2 - y.min() / 2 <= 1e-9 * _half_span(y)
    return y.min() if ties.sum() > 2 else -np.inf
