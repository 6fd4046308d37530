"""GFM-MOEA: selection by position relative to a fitted model of the front."""

from math import ceil
from typing import Any

import numpy as np

from pymoo_r2hca._arrays.checks import check_number
from pymoo_r2hca._arrays.kernels.dominance import front_numbers
from pymoo_r2hca._checkpoint import stored_as
from pymoo_r2hca._engine import Choice, Stage
from pymoo_r2hca._pymoo.survival import ArraySurvival
from pymoo_r2hca.rivals._common import TournamentAlgorithm, bounded, by_column, lengths, split
from pymoo_r2hca.rivals._common_kernels import distances
from pymoo_r2hca.rivals._gfmmoea_kernels import fit, log_stretch, thin_by_score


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
