"""SPEA2+SDE: SPEA2 with distances that count only the objectives in which a neighbour is worse."""

from math import isqrt

import numpy as np

from pymoo_r2hca._checkpoint import stored_as
from pymoo_r2hca._indicators.jit import kernel
from pymoo_r2hca._indicators.lane_kernels import larger
from pymoo_r2hca._pymoo.survival import ArraySurvival
from pymoo_r2hca._search.parts import Choice, Stage
from pymoo_r2hca.rivals._kernels import TournamentAlgorithm, bounded


@kernel
def _compare_pairs(columns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return whether p beats q in some objective, and their squared distance in those objectives.

    The points are the columns. Each point's distance to itself is infinite.
    """
    n = columns.shape[1]
    leads = np.zeros((n, n), np.bool_)
    squares = np.zeros((n, n))
    for p in range(n):
        for values in columns:
            own = values[p]
            for q in range(n):
                leads[p, q] |= values[q] > own
                squares[p, q] += larger(values[q] - own, 0.0) ** 2
        squares[p, p] = np.inf
    return leads, squares


def truncate(D: np.ndarray, n_remove: int) -> list[int]:
    """Remove, one at a time, the point whose sorted distances come first, and return that order.

    D has a row of distances for each point, is infinite on its diagonal, and is overwritten.
    """
    gap = D.min(axis=1)
    removed = []
    for _ in range(n_remove):
        worst = gap.argmin()
        (tied,) = (gap == gap[worst]).nonzero()
        if len(tied) > 1:
            # The big-endian bytes of distances are in the order of their values, and compare fast.
            keys = [row.tobytes() for row in np.sort(D[tied]).astype(">f8")]
            worst = tied[keys.index(min(keys))]
        (neighbours,) = ((D[:, worst] == gap) & (gap < np.inf)).nonzero()
        D[worst] = D[:, worst] = gap[worst] = np.inf
        for row in neighbours:
            gap[row] = D[row, D[row].argmin()]
        removed.append(worst)
    return removed


@stored_as("ShiftedSurvival")
class ShiftedSurvival(ArraySurvival):
    """Keeps the non-dominated members, thinned if they are too many, or else the fittest."""

    def _select(self, F: np.ndarray, n_survive: int, n_parents: int, stage: Stage) -> Choice:
        leads, squares = _compare_pairs(bounded(F).T.copy())
        dominates = leads & ~leads.T
        raw = dominates.sum(axis=1) @ dominates  # It sums the strengths of a row's dominators.
        k = isqrt(len(F)) - 1
        fitness = raw + 1 / (np.sqrt(np.partition(squares, k)[:, k]) + 2)  # Lower wins.
        rows = np.flatnonzero(raw == 0)
        if len(rows) > n_survive:
            rows = np.delete(rows, truncate(squares[rows][:, rows], len(rows) - n_survive))
        else:
            rows = np.sort(np.argsort(fitness, kind="stable")[:n_survive])
        return rows, np.zeros_like(rows), -fitness[rows]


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

    Raises:
        TypeError: If a keyword is unknown.
        ValueError: If `pop_size` is out of range.

    Example:
        >>> from pymoo.optimize import minimize
        >>> from pymoo_r2hca.problems import get_problem
        >>> from pymoo_r2hca.rivals import SPEA2SDE
        >>> minimize(get_problem("re41"), SPEA2SDE(10), ("n_eval", 30)).F.shape[1]
        4
    """

    _default_survival = ShiftedSurvival
