"""GFM-MOEA: selection by position relative to a fitted model of the front."""

from math import ceil
from typing import Any

import numpy as np

from pymoo_r2hca._checkpoint import stored_as
from pymoo_r2hca._checks import check_number
from pymoo_r2hca._indicators.front_kernels import front_numbers
from pymoo_r2hca._indicators.jit import kernel
from pymoo_r2hca._pymoo.survival import ArraySurvival
from pymoo_r2hca._search.parts import Choice, Stage
from pymoo_r2hca.rivals._kernels import (
    TournamentAlgorithm,
    bounded,
    by_column,
    distances,
    lengths,
    split,
    track_two_nearest,
)


def fit_surface(X: np.ndarray) -> np.ndarray:
    """Rows a and p such that the sum of a * x ** p is near 1 for the translated points X."""
    return fit(by_column(np.log(np.maximum(X, 1e-12)))).reshape(2, -1)


def project(X: np.ndarray, model: np.ndarray) -> np.ndarray:
    """Move each point along its line from the origin, onto the surface."""
    a, p = model
    with np.errstate(divide="ignore"):
        terms = np.log(a) + p * np.log(X)
    return X * np.exp(log_stretch(terms, p))[:, None]


def thin(
    X: np.ndarray, rank: np.ndarray, model: np.ndarray, theta: float, n_remove: int
) -> tuple[np.ndarray, np.ndarray]:
    """The order in which members of the last front go, and the scores of those left."""
    Y, size = project(X, model), lengths(X)
    D = distances(Y, by_column(Y))
    np.fill_diagonal(D, np.inf)
    # Unprotected members of the last front go first; earlier fronts are never reached.
    tier = np.where(rank == rank.max(), 0, 2)
    first = np.flatnonzero(rank == 0)
    squares = X[first] ** 2
    tier[first[(squares.sum(axis=1)[:, None] - squares).argmin(axis=0)]] |= 1
    return thin_by_score(D, lengths(Y) - size, theta, tier, n_remove)


@stored_as("ModelSurvival")
class ModelSurvival(ArraySurvival):
    """Holds the lowest objectives seen, the model, and the generation in which it was fitted."""

    _settings = "theta", "frequency"

    def __init__(self) -> None:
        super().__init__()
        self.low = self.model = np.empty(0)
        self.fitted = 0

    def _fit_is_due(self, stage: Stage) -> bool:
        generation, frequency = stage.generation, stage.settings["frequency"]
        planned = ceil(round(generation / max(stage.progress(), 1e-9), 6))
        return generation - self.fitted >= max(ceil(round(frequency * planned, 6)), 1)

    def _select(self, F: np.ndarray, n_survive: int, n_parents: int, stage: Stage) -> Choice:
        F = bounded(F)
        running = len(self.low) > 0
        if not running:
            self.low, self.model = F[0], np.ones((2, F.shape[1]))
        self.low = np.minimum(self.low, F.min(axis=0))
        X = F - self.low
        if running and n_parents and self._fit_is_due(stage):
            self.model = fit_surface(X[:n_parents][front_numbers(F[:n_parents]) == 0])
            self.fitted = stage.generation
        rank = front_numbers(F)
        keep, _, excess = split(rank, n_survive)
        rows = np.flatnonzero(keep)
        removed, score = thin(X[rows], rank[rows], self.model, stage.settings["theta"], excess)
        rows = np.delete(rows, removed)
        return rows, rank[rows], np.delete(score, removed)


@stored_as("GFMMOEA")
class GFMMOEA(TournamentAlgorithm):
    """GFM-MOEA (Tian, Zhang, Cheng, He and Jin, 2020), as it behaves in PlatEMO.

    It fits the surface Σ aⱼ xⱼ^pⱼ = 1 to the non-dominated members. A member scores by how far it
    is ahead of that surface, and by how far its projection is from the others'. The member nearest
    to each axis is protected. Projections are solved by Newton's method, where PlatEMO's gradient
    steps may stop short. Give a limit on evaluations or generations for evenly spaced fits.

    Objectives are translated but not scaled. As in PlatEMO, no coefficient may fall below 1e-3, so
    the population collapses on fronts as large as Minus-DTLZ1's. Divide such objectives by their
    size.

    Source: IEEE Transactions on Cybernetics 50(3), 1106–1119.

    Args:
        pop_size: The number of members, and of children in a generation.
        theta: The weight of convergence against spread, from 0 to 1.
        frequency: The share of the run between fits of the model; 0 fits every generation.
        **kwargs: pymoo's operators, and the keywords of its `Algorithm`.
    """

    def __init__(
        self, pop_size: int = 100, *, theta: float = 0.2, frequency: float = 0.1, **kwargs: Any
    ) -> None:
        self.theta, self.frequency = theta, frequency
        super().__init__(pop_size, **kwargs)

    def _check_sizes(self) -> None:
        super()._check_sizes()
        self.theta = check_number("theta", self.theta, 0, 1)
        self.frequency = check_number("frequency", self.frequency, 0, 1)

    def _default_survival(self) -> ModelSurvival:
        return ModelSurvival()


_MOST_STEPS = 1000
_LEAST_PARAMETER = 1e-3
_MOST_DAMPING = 1e8
_FARTHEST = 60.0  # the logarithm of the largest stretch


@kernel(_nrt=False, fastmath={"reassoc"})
def _inner(a: np.ndarray, b: np.ndarray, n: int) -> float:
    total = 0.0
    for i in range(n):
        total += a[i] * b[i]
    return total


@kernel(_nrt=False)
def _linearise(logs: np.ndarray, model: np.ndarray, table: np.ndarray) -> float:
    """Fill `table` with the derivatives by a and by p, then the residuals; return their square."""
    m, n = logs.shape
    for i in range(n):
        table[2 * m, i] = -1.0
    for j in range(m):
        a, p = model[j], model[m + j]
        for i in range(n):
            table[j, i] = np.exp(p * logs[j, i])
        for i in range(n):
            table[m + j, i] = a * table[j, i] * logs[j, i]
            table[2 * m, i] += a * table[j, i]
    return _inner(table[2 * m], table[2 * m], n)


@kernel(_nrt=False)
def _solve(normal: np.ndarray, damping: float, factor: np.ndarray) -> None:
    """Solve the damped normal equations by Cholesky's method, into the last row of `factor`.

    The right-hand side is the last row of `normal`. A singular system gives NaN.
    """
    size = normal.shape[1]
    for k in range(size):
        factor[k, k] = np.sqrt(normal[k, k] + damping - _inner(factor[k], factor[k], k))
        for i in range(k + 1, size + 1):
            factor[i, k] = (normal[i, k] - _inner(factor[i], factor[k], k)) / factor[k, k]
    for k in range(size - 1, -1, -1):
        factor[size, k] /= factor[k, k]
        for i in range(k):
            factor[size, i] -= factor[k, i] * factor[size, k]


@kernel
def fit(logs: np.ndarray) -> np.ndarray:
    """Levenberg-Marquardt from a = p = 1, given ln x with a column per point. Returns a, then p."""
    size, n = 2 * len(logs), logs.shape[1]
    model, trial = np.full(size, 1.0), np.empty(size)
    table = np.empty((size + 1, n))
    normal, factor = np.empty((size + 1, size)), np.empty((size + 1, size))
    error = _linearise(logs, model, table)
    damping = 1.0
    for _ in range(_MOST_STEPS):
        for i in range(size + 1):
            for k in range(min(i + 1, size)):
                normal[i, k] = _inner(table[i], table[k], n)
        while True:
            _solve(normal, damping, factor)
            allowed = True
            for k in range(size):
                trial[k] = model[k] - factor[size, k]
                allowed &= trial[k] > _LEAST_PARAMETER
            trial_error = _linearise(logs, trial, table) if allowed else np.inf
            if trial_error < error:
                break
            if damping > _MOST_DAMPING:
                return model
            damping *= 1.1
        model, trial, error = trial, model, trial_error
        damping /= 1.1
    return model


@kernel
def log_stretch(terms: np.ndarray, p: np.ndarray) -> np.ndarray:
    """For each row of ln(a * x ** p), the ln t at which t * x lies on the surface; 0 if x is 0.

    The logarithm of the sum is convex and increasing in ln t, so Newton's method cannot miss.
    """
    result = np.zeros(len(terms))
    for i in range(len(terms)):
        s = 0.0
        for _ in range(100):
            top = -np.inf
            for j in range(len(p)):
                top = max(top, terms[i, j] + p[j] * s)
            if top == -np.inf:
                break
            total = slope = 0.0
            for j in range(len(p)):
                share = np.exp(terms[i, j] + p[j] * s - top)
                total += share
                slope += share * p[j]
            before = s
            s = min(max(s - (top + np.log(total)) * total / slope, -_FARTHEST), _FARTHEST)
            if abs(s - before) < 1e-9:  # The error left is about the square of this.
                break
        result[i] = s
    return result


@kernel
def thin_by_score(
    D: np.ndarray, convergence: np.ndarray, theta: float, tier: np.ndarray, n_remove: int
) -> tuple[np.ndarray, np.ndarray]:
    """Remove, one at a time, the point of the lowest tier that has the lowest score.

    D holds the distances between projections, infinite on its diagonal. Returns the order of
    removal, and the scores among those left.
    """
    n = len(D)
    removed = np.empty(n_remove, np.int64)
    alive = np.full(n, True)
    nearest = np.full((n, 2), -1)
    score = np.empty(n)
    for step in range(n_remove + 1):
        track_two_nearest(D, alive, nearest)
        worst = -1
        for s in range(n):
            if not alive[s]:
                continue
            first, second = nearest[s, 0], nearest[s, 1]
            crowding = D[s, first] if first >= 0 else 0.0
            crowding += 0.1 * D[s, second] if second >= 0 else 0.0
            score[s] = theta * convergence[s] + (1 - theta) * crowding
            if (
                worst < 0
                or tier[s] < tier[worst]
                or (tier[s] == tier[worst] and score[s] < score[worst])
            ):
                worst = s
        if step < n_remove:
            removed[step], alive[worst] = worst, False
    return removed, score
