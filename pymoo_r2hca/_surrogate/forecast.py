"""What a simulator is expected to return: objectives, constraints, and whether it will fail."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import scipy  # It loads its parts on first use, which spares every worker a slow import.

from pymoo_r2hca._checkpoint import Part
from pymoo_r2hca._constants import surrogate
from pymoo_r2hca._indicators.tails import find_tails
from pymoo_r2hca._search.batch import Archive, Batch
from pymoo_r2hca._search.cube import Cube
from pymoo_r2hca._surrogate.model import Additive, Model, Output
from pymoo_r2hca._surrogate.tuning import Tuning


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
    """Return an output for each column's sound values, and last one for `succeeded`."""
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
        self._least_success = surrogate.RISK * outputs[-1].values.mean()
        self._spans = np.array([_half_span(it.values) for it in outputs[sizes[0] : -1]])
        self._floors = np.array([_floor(it.values) for it in outputs[: sizes[0]]])

    def __call__(self, X: np.ndarray) -> Expected:
        additive, (m, last_G) = Additive.of(X, self._X), self._ends
        predicted = np.stack([model(X, additive) for model in self._models], axis=2)
        G, H = np.split(predicted[:, :, m:-1] / 4 / self._spans, [last_G - m], axis=2)
        violation = np.maximum(np.hstack([G[1], abs(H[1]) - surrogate.NEAR_EQUALITY]), 0).sum(
            axis=1
        )
        success = predicted[1, :, -1].clip(0, 1)
        violation += np.maximum(self._least_success - success, 0)
        below, F, above = np.maximum(predicted[:, :, :m], self._floors)
        return Expected(below, F, above, violation, _chance_to_hold(*G).prod(axis=1), success)


def _chance_to_hold(below: np.ndarray, G: np.ndarray, above: np.ndarray) -> np.ndarray:
    with np.errstate(all="ignore"):
        deviations = -G / np.where(G > 0, G - below, above - G)
    return np.where(np.isnan(deviations), G <= 0, scipy.special.ndtr(deviations))


def _constant(value: float) -> Callable[[np.ndarray, Additive], np.ndarray]:
    return lambda X, additive: np.full((3, len(X)), value)


def _half_span(y: np.ndarray) -> float:
    """Half of the range of the middle values or, if they are equal, of all."""
    least, lower, upper, most = np.quantile(y / 2, [0, 0.25, 0.75, 1])
    return upper - lower or most - least or 1.0


def _floor(y: np.ndarray) -> float:
    """Return a least value that several designs share, as 0 is for a sum of violations."""
    ties = y / 2 - y.min() / 2 <= 1e-9 * _half_span(y)
    return y.min() if ties.sum() > 2 else -np.inf


class TrainingSet(Part):
    """Chooses rows of an archive, and the values in them that a model should follow."""

    stored = {"TrainingSet.usual": "usual"}

    def __init__(self, archive: Archive) -> None:
        self.archive = archive
        self.usual: np.ndarray | None = None  # What `find_tails` has learnt of outliers.

    def rows(self, rng: np.random.Generator) -> np.ndarray:
        """Return up to half are drawn from the front, and the rest are the latest."""
        priority = np.arange(len(self.archive.batch))
        priority[rng.permutation(self.archive.front)[: surrogate.FIT_ROWS // 2]] += len(priority)
        rows = np.sort(np.argsort(priority)[-surrogate.FIT_ROWS :])
        # Copies among old data would pass for proof that a model is certain.
        evaluations = np.hstack([self.archive.batch.X[rows], self.archive.values[rows]])
        return rows[np.sort(np.unique(evaluations, axis=0, return_index=True)[1])]

    def excluded(self, cube: Cube, n_rows: int) -> Batch:
        """Return the nearest excluded evaluations that fit into a model beside `n_rows` others."""
        excluded = self.archive.excluded
        beyond = cube.beyond(excluded.X)
        useful = (beyond <= surrogate.BEYOND_BOUNDS) & (~excluded.failed() | excluded.incomplete())
        rows = np.flatnonzero(useful)[::-1]
        return excluded[rows[beyond[rows].argsort(kind="stable")][: surrogate.FIT_ROWS - n_rows]]

    def sound(self, values: np.ndarray) -> np.ndarray:
        """Return which of these values are neither missing nor penalties."""
        sound, n_obj = np.isfinite(values), self.archive.batch.F.shape[1]
        complete = sound.all(axis=1)
        if complete.any():
            known = sound.any(axis=1)
            typical = np.quantile(values[complete], 0.5, axis=0, method="lower")
            finite = np.where(sound, values, typical)[known]
            # Models crowd designs on a front's faces. Without the past, the rest would look like
            # outliers.
            tails = find_tails(finite, len(finite), self.usual)
            plain, self.usual = tails.compress(finite) == finite, tails.past
            plain[:, n_obj:] |= finite[:, n_obj:] <= 0  # A constraint that holds is no penalty.
            sound[known] &= plain
        return sound
