"""GFM-MOEA: selection by position relative to a fitted model of the front."""

from contextlib import suppress
from math import ceil
from typing import Any

import numpy as np
from numpy.linalg import norm
from scipy.spatial.distance import cdist

from pymoo_r2hca._checkpoint import stored_as
from pymoo_r2hca._checks import check_number
from pymoo_r2hca._indicators.front_kernels import front_numbers
from pymoo_r2hca._indicators.jit import kernel
from pymoo_r2hca._pymoo.survival import ArraySurvival
from pymoo_r2hca._search.parts import Choice, Stage
from pymoo_r2hca.rivals._kernels import TournamentAlgorithm, bounded, split, track_two_nearest

_MOST_STEPS = 1000
_LEAST_PARAMETER = 1e-3
_MOST_DAMPING = 1e8
_FARTHEST = 60.0  # No projection stretches or shrinks a point by more than e to this power.


@np.errstate(all="ignore")  # A step that overflows is refused like any other bad one.
def fit_surface(X: np.ndarray) -> np.ndarray:
    """Return rows a and p such that the sum of a * x ** p is near 1 for the translated points X.

    This is PlatEMO's schedule for Levenberg-Marquardt, which starts from a = p = 1.
    """
    logs = np.log(np.maximum(X, 1e-12))
    model = np.ones((2, X.shape[1]))
    identity = np.eye(model.size)
    damping = 1.0
    for _ in range(_MOST_STEPS):
        a, p = model
        powers = np.exp(p * logs)
        residuals = powers @ a - 1
        jacobian = np.hstack([powers, a * powers * logs])
        normal, gradient = jacobian.T @ jacobian, residuals @ jacobian
        while True:
            with suppress(np.linalg.LinAlgError):
                step = np.linalg.solve(normal + damping * identity, gradient)
                trial = model - step.reshape(model.shape)
                if trial.min() > _LEAST_PARAMETER:
                    errors = np.exp(trial[1] * logs) @ trial[0] - 1
                    if errors @ errors < residuals @ residuals:
                        break
            if damping > _MOST_DAMPING:
                return model
            damping *= 1.1
        model = trial
        damping /= 1.1
    return model


@np.errstate(divide="ignore")
def project(X: np.ndarray, model: np.ndarray) -> np.ndarray:
    """Move each point along its line from the origin, onto the surface. The origin stays.

    The logarithm of the sum of a * (t * x) ** p is convex and increasing in ln t, so Newton's
    method cannot miss its root.
    """
    a, p = model
    logs = np.log(a) + p * np.log(X)
    logs[~X.any(axis=1)] = 0.0
    log_t = np.zeros((len(X), 1))
    for _ in range(100):
        terms = logs + p * log_t
        log_sum = np.logaddexp.reduce(terms, axis=1, keepdims=True)
        slope = np.exp(terms - log_sum) @ p[:, None]
        before = log_t
        log_t = np.clip(log_t - log_sum / slope, -_FARTHEST, _FARTHEST)
        if abs(log_t - before).max() < 1e-9:  # The error left is about the square of this.
            break
    return X * np.exp(log_t)


def thin(
    X: np.ndarray, rank: np.ndarray, model: np.ndarray, theta: float, n_remove: int
) -> tuple[np.ndarray, np.ndarray]:
    """Return the order in which members of the last front go, and the scores of those left."""
    Y = project(X, model)
    D = cdist(Y, Y)
    np.fill_diagonal(D, np.inf)
    first = np.flatnonzero(rank == 0)
    squares = X[first] ** 2
    nearest_to_axes = first[(squares.sum(axis=1, keepdims=True) - squares).argmin(axis=0)]
    # Unprotected members of the last front go first, and earlier fronts are never reached.
    tier = np.where(rank == rank.max(), 0, 2)
    tier[nearest_to_axes] += 1
    return _thin_by_score(D, norm(Y, axis=1) - norm(X, axis=1), theta, tier, n_remove)


@kernel
def _thin_by_score(
    D: np.ndarray, convergence: np.ndarray, theta: float, tier: np.ndarray, n_remove: int
) -> tuple[np.ndarray, np.ndarray]:
    """Remove, one at a time, the point of the lowest tier that has the lowest score.

    D holds the distances between projections, and is infinite on its diagonal. Returns the order
    of removal, and the scores among those left.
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
            first, second = nearest[s, 0], nearest[s, 1]
            crowding = D[s, first] if first >= 0 else 0.0
            crowding += 0.1 * D[s, second] if second >= 0 else 0.0
            score[s] = theta * convergence[s] + (1 - theta) * crowding
            if alive[s] and (worst < 0 or (tier[s], score[s]) < (tier[worst], score[worst])):
                worst = s
        if step < n_remove:
            removed[step] = worst
            alive[worst] = False
    return removed, score


@stored_as("ModelSurvival")
class ModelSurvival(ArraySurvival):
    """GFM-MOEA's survival, which keeps the lowest objectives seen and the model of the front."""

    _settings = "theta", "frequency"

    def __init__(self) -> None:
        super().__init__()
        self.low = self.model = np.empty(0)
        self.fitted = 0  # The model was fitted in this generation.

    def _fit_is_due(self, stage: Stage) -> bool:
        """Return whether `frequency` times the run's generations have passed since the last fit."""
        generation = stage.generation
        planned = ceil(round(generation / max(stage.progress(), 1e-9), 6))
        interval = ceil(round(stage.settings["frequency"] * planned, 6))
        return generation - self.fitted >= max(interval, 1)

    def _select(self, F: np.ndarray, n_survive: int, n_parents: int, stage: Stage) -> Choice:
        F = bounded(F)
        running = len(self.low) > 0
        if not running:
            self.low = F[0]
            self.model = np.ones((2, F.shape[1]))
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

    Raises:
        TypeError: If a keyword is unknown.
        ValueError: If `pop_size`, `theta` or `frequency` is out of range.

    Example:
        >>> from pymoo.optimize import minimize
        >>> from pymoo_r2hca.problems import get_problem
        >>> from pymoo_r2hca.rivals import GFMMOEA
        >>> minimize(get_problem("re41"), GFMMOEA(10), ("n_eval", 30)).F.shape[1]
        4
    """

    _default_survival = ModelSurvival

    def __init__(
        self, pop_size: int = 100, *, theta: float = 0.2, frequency: float = 0.1, **kwargs: Any
    ) -> None:
        self.theta, self.frequency = theta, frequency
        super().__init__(pop_size, **kwargs)

    def _check_settings(self) -> None:
        super()._check_settings()
        self.theta = check_number("theta", self.theta, 0, 1)
        self.frequency = check_number("frequency", self.frequency, 0, 1)
