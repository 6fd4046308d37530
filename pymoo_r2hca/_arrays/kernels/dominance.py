"""Pareto dominance, in memory linear in the number of points."""

import numpy as np

from pymoo_r2hca._arrays.kernels.jit import kernel


@kernel(_nrt=False)
def compare(columns: np.ndarray, point: np.ndarray, relation: np.ndarray) -> None:
    """Relate `point` to every column: 1 if it dominates, 2 if it is dominated, else 0 or 3."""
    for a in range(len(relation)):
        relation[a] = 0
    for j in range(len(point)):
        value, others = point[j], columns[j]
        for a in range(len(relation)):
            relation[a] |= (value < others[a]) + 2 * (value > others[a])


@kernel(_nrt=False)
def _count(columns: np.ndarray, point: np.ndarray, step: int, scratch: np.ndarray) -> None:
    """Add `step` to `scratch[1]` for every column that `point` dominates."""
    relation, above = scratch[0], scratch[1]
    compare(columns, point, relation)
    for a in range(len(above)):
        above[a] += step * (relation[a] == 1)


@kernel
def front_numbers(F: np.ndarray) -> np.ndarray:
    """The non-dominated front of each row, from 0. Equal rows share a front."""
    n, m = F.shape
    columns = np.empty((m, n))
    for s in range(n):
        for j in range(m):
            columns[j, s] = F[s, j]
    scratch = np.zeros((2, n), np.int64)
    above = scratch[1]
    for s in range(n):
        _count(columns, F[s], np.int64(1), scratch)
    rank = np.zeros(n, np.int64)
    front = 0
    while True:
        waiting = 0
        for s in range(n):
            if above[s] > 0:
                rank[s] = front + 1
                waiting += 1
        if waiting == 0:
            return rank
        for s in range(n):
            if rank[s] == front:
                _count(columns, F[s], np.int64(-1), scratch)
        front += 1


@kernel
def covered(by: np.ndarray, points: np.ndarray, slack: np.ndarray) -> np.ndarray:
    """For each point, whether some row of `by` is nowhere worse by more than `slack`."""
    found = np.zeros(len(points), np.bool_)
    for s in range(len(points)):
        for a in range(len(by)):
            covers = True
            for j in range(len(slack)):
                covers &= by[a, j] <= points[s, j] + slack[j]
            if covers:
                found[s] = True
                break
    return found


@kernel(_nrt=False)
def is_dominated(F: np.ndarray, s: int) -> bool:
    for a in range(len(F)):
        better, worse = False, False
        for j in range(F.shape[1]):
            better, worse = better | (F[a, j] < F[s, j]), worse | (F[a, j] > F[s, j])
        if better and not worse:
            return True
    return False
