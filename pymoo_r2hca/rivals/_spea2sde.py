"""SPEA2+SDE: SPEA2 with distances that count only the objectives in which a neighbour is worse."""

from math import isqrt

import numpy as np

from pymoo_r2hca._checkpoint import stored_as
from pymoo_r2hca._engine import Choice, Stage
from pymoo_r2hca._pymoo.survival import ArraySurvival
from pymoo_r2hca.rivals._common import TournamentAlgorithm, bounded, by_column
from pymoo_r2hca.rivals._spea2sde_kernels import raw_fitness, shifted_squares, truncate


def _fitness(raw: np.ndarray, squares: np.ndarray) -> np.ndarray:
    """Lower wins, and below 1 means non-dominated. Reorders each row of `squares`."""
    k = isqrt(squares.shape[1]) - 1
    squares.partition(k, axis=1)
    return raw + 1 / (np.sqrt(squares[:, k]) + 2)


@stored_as("ShiftedSurvival")
class ShiftedSurvival(ArraySurvival):
    """Keeps the non-dominated, thinned if they are too many, and else the fittest."""

    def _select(self, F: np.ndarray, n_survive: int, n_parents: int, stage: Stage) -> Choice:
        F = bounded(F)
        columns = by_column(F)
        raw, squares = raw_fitness(F, columns), shifted_squares(F, columns)
        keep = raw == 0
        excess = int(np.count_nonzero(keep)) - n_survive
        if excess > 0:
            truncate(squares, keep, excess)
            rows = np.flatnonzero(keep)
            fitness = _fitness(raw[rows], squares[rows])
        else:
            fitness = _fitness(raw, squares)
            rows = np.sort(np.argsort(fitness, kind="stable")[:n_survive])
            fitness = fitness[rows]
        return rows, np.zeros_like(rows), -fitness


@stored_as("SPEA2SDE")
class SPEA2SDE(TournamentAlgorithm):
    """SPEA2 with shift-based density estimation (Li, Yang and Liu, 2014), as in PlatEMO.

    Distances count only the objectives in which the neighbour is worse, so members that lag behind
    the front look crowded and go first. Density uses the k-th nearest neighbour, where k is the
    square root of the set's size. Survivors keep the fitness that they had among parents and
    children. Objectives are not scaled, and extremes are not protected.

    Source: IEEE Transactions on Evolutionary Computation 18(3), 348–365.

    Args:
        pop_size: The number of members, and of children in a generation.
        **kwargs: pymoo's operators, and the keywords of its `Algorithm`.
    """

    def _default_survival(self) -> ShiftedSurvival:
        return ShiftedSurvival()
