"""What a simulator is expected to return: objectives, constraints, and whether it will fail."""

from typing import NamedTuple

import numpy as np

from pymoo_r2hca._checkpoint import Part
from pymoo_r2hca._constants import surrogate
from pymoo_r2hca._models.regression import Regression, are_near, chance_to_hold, sound_values
from pymoo_r2hca._problem.space import Space
from pymoo_r2hca._search.batch import Archive, Batch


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


class Forecast:
    """Predicts from `values`, which has F, G and H and last whether each evaluation succeeded.

    `sizes` counts the columns of F and G. A candidate must keep `caution` deviations inside each
    constraint. The outputs that the space knows by formula are not modelled.
    """

    def __init__(
        self,
        space: Space,
        regression: Regression,
        values: np.ndarray,
        sizes: tuple[int, int],
        caution: float,
    ) -> None:
        self._space, self._regression, self._sizes = space, regression, sizes
        self._caution, m = caution, sizes[0]
        *columns, succeeded = (column[~np.isnan(column)] for column in values.T)
        self._least_success = surrogate.RISK * succeeded.mean()
        self._spans = np.array([_half_span(it) for it in columns[m:]])
        floors = [_floor(it) for it in columns[:m]]
        self._floors = np.where(regression.is_modelled[:m], floors, -np.inf)

    def __call__(self, X: np.ndarray) -> Expected:
        m, n_ieq = self._sizes
        predicted = self._regression.quantiles(X)
        known = self._space.known_values(X)
        if known is not None:
            known = np.nan_to_num(known, nan=np.nan, neginf=-1.0)  # Such a constraint holds.
            predicted[:, :, :-1] = np.where(np.isnan(known), predicted[:, :, :-1], known)
        G, H = np.split(predicted[:, :, m:-1] / 4 / self._spans, [n_ieq], axis=2)
        cautious = G[1] + self._caution * (G[2] - G[1])
        misses = np.hstack([cautious, abs(H[1]) - surrogate.NEAR_EQUALITY])
        success = predicted[1, :, -1].clip(0, 1)
        violation = np.maximum(misses, 0).sum(axis=1) + np.maximum(self._least_success - success, 0)
        below, F, above = np.maximum(predicted[:, :, :m], self._floors)
        return Expected(below, F, above, violation, chance_to_hold(*G), success)


def _half_span(y: np.ndarray) -> float:
    """Return half of the range of the middle values or, if they are equal, of all."""
    least, lower, upper, most = np.quantile(y / 2, [0, 0.25, 0.75, 1])
    return upper - lower or most - least or 1.0


def _floor(y: np.ndarray) -> float:
    """Return a least value that several designs share, as 0 is for a sum of violations."""
    ties = y / 2 - y.min() / 2 <= 1e-9 * _half_span(y)
    return y.min() if ties.sum() > 2 else -np.inf


def teaching(archive: Archive, space: Space) -> Batch:
    """Return the excluded evaluations that a model can learn from.

    They are outside the present bounds or rules, or lack some outputs.
    """
    excluded = archive.excluded
    if not excluded:
        return excluded
    near = are_near(space, np.concatenate([archive.batch.X, excluded.X]))[len(archive.batch) :]
    return excluded[near & (~excluded.failed() | excluded.incomplete())]


class TrainingSet(Part):
    """Chooses rows of an archive, and the values in them that a model should follow."""

    stored = {"TrainingSet.usual": "usual"}

    def __init__(self, archive: Archive) -> None:
        self.archive = archive
        self.usual: np.ndarray | None = None  # What `find_tails` has learnt of outliers.

    def rows(self, rng: np.random.Generator) -> np.ndarray:
        """Return the rows to fit: up to half from the front, and then the latest."""
        priority = np.arange(len(self.archive.batch))
        priority[rng.permutation(self.archive.front)[: surrogate.FIT_ROWS // 2]] += len(priority)
        rows = np.sort(np.argsort(priority)[-surrogate.FIT_ROWS :])
        # Copies among old data would pass for proof that a model is certain.
        evaluations = np.hstack([self.archive.batch.X[rows], self.archive.values[rows]])
        return rows[np.sort(np.unique(evaluations, axis=0, return_index=True)[1])]

    def sound(self, values: np.ndarray) -> np.ndarray:
        """Return the values with NaN for those that are missing or are penalties.

        Models crowd designs on a front's faces. Without `usual`, the rest would seem outliers.
        """
        values, self.usual = sound_values(values, self.archive.batch.F.shape[1], self.usual)
        return values
