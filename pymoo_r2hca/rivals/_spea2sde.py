"""SPEA2+SDE: SPEA2 with distances that count only the objectives in which a neighbour is worse."""

from math import isqrt

import numpy as np

from pymoo_r2hca._checkpoint import stored_as
from pymoo_r2hca._indicators.front_kernels import compare
from pymoo_r2hca._indicators.jit import kernel
from pymoo_r2hca._indicators.lane_kernels import larger
from pymoo_r2hca._pymoo.survival import ArraySurvival
from pymoo_r2hca._search.parts import Choice, Stage
from pymoo_r2hca.rivals._kernels import TournamentAlgorithm, bounded, by_column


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


@kernel
def raw_fitness(F: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """For each row, how many rows are dominated by each row that dominates it, summed."""
    raw = np.zeros(len(F), np.int64)
    relation = np.empty(len(F), np.int64)
    for s in range(len(F)):
        compare(columns, F[s], relation)
        strength = 0
        for a in range(len(F)):
            strength += relation[a] == 1
        for a in range(len(F)):
            raw[a] += strength * (relation[a] == 1)
    return raw


@kernel
def shifted_squares(F: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """Squared distances from p to q over the objectives in which q is worse; infinite if p is q."""
    result = np.empty((len(F), len(F)))
    for p in range(len(F)):
        line = result[p]
        for q in range(len(line)):
            line[q] = 0.0
        for j in range(len(columns)):
            value, others = F[p, j], columns[j]
            for q in range(len(line)):
                line[q] += larger(others[q] - value, 0.0) ** 2
        line[p] = np.inf
    return result


@kernel(_nrt=False)
def _least(values: np.ndarray, alive: np.ndarray) -> int:
    found, least = 0, np.inf
    for a in range(len(values)):
        if values[a] < least and alive[a]:
            found, least = a, values[a]
    return found


@kernel(_nrt=False)
def _more_crowded(D: np.ndarray, p: int, q: int, alive: np.ndarray, left: np.ndarray) -> bool:
    """Whether p's sorted distances come strictly before q's. `left` is scratch space."""
    count = 0
    for a in range(len(alive)):
        # Distances that both have cannot decide, so duplicates are settled in this one pass.
        left[0, a] = left[1, a] = alive[a] and a != p and a != q and D[p, a] != D[q, a]
        count += left[0, a]
    if D[p, q] != D[q, p]:
        left[0, q] = left[1, p] = True
        count += 1
    for _ in range(count):
        a, b = _least(D[p], left[0]), _least(D[q], left[1])
        if D[p, a] != D[q, b]:
            return D[p, a] < D[q, b]
        left[0, a] = left[1, b] = False
    return False


@kernel
def truncate(D: np.ndarray, alive: np.ndarray, n_remove: int) -> np.ndarray:
    """Remove from `alive`, one at a time, the point whose sorted distances come first."""
    n = len(D)
    removed = np.empty(n_remove, np.int64)
    nearest = np.full(n, -1)
    gap = np.empty(n)
    left = np.empty((2, n), np.bool_)
    for step in range(n_remove):
        worst = -1
        for p in range(n):
            if not alive[p]:
                continue
            if nearest[p] < 0 or not alive[nearest[p]]:
                nearest[p] = _least(D[p], alive)
                gap[p] = D[p, nearest[p]]
            if worst < 0 or gap[p] < gap[worst]:
                worst = p
        for p in range(worst + 1, n):
            if gap[p] == gap[worst] and alive[p] and _more_crowded(D, p, worst, alive, left):
                worst = p
        removed[step], alive[worst] = worst, False
    return removed
