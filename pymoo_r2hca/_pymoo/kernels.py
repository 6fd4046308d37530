"""Choosing parents, and finding repeated designs, without a distance matrix."""

import numpy as np

from pymoo_r2hca._arrays.kernels.jit import kernel


@kernel
def winners(rank: np.ndarray, crowding: np.ndarray, entrants: np.ndarray) -> np.ndarray:
    """Each column's best row of `entrants`: by lower rank, then higher crowding, then the first."""
    best = np.empty(entrants.shape[1], np.int64)
    for i in range(len(best)):
        a = entrants[0, i]
        for b in entrants[1:, i]:
            a = (
                a
                if (crowding[a] >= crowding[b] if rank[a] == rank[b] else rank[a] < rank[b])
                else b
            )
        best[i] = a
    return best


@kernel
def neighbours(columns: np.ndarray, members: np.ndarray, places: np.ndarray) -> np.ndarray:
    """For each of `members`, the other column at that place by distance, the nearest being 0."""
    m, n = columns.shape
    found, distance = np.zeros(len(members), np.int64), np.empty(n)
    for i, member in enumerate(members):
        for a in range(n):
            distance[a] = 0.0
        for j in range(m):
            value, column = columns[j, member], columns[j]
            for a in range(n):
                distance[a] += (column[a] - value) ** 2
        last = member
        for _ in range(places[i] + 1):
            distance[last] = least = np.inf
            for a in range(n):
                if distance[a] < least:
                    last, least = a, distance[a]
        found[i] = last
    return found


@kernel
def repeats(X: np.ndarray, first: int, epsilon: float) -> np.ndarray:
    """For each row from `first` on, whether an earlier row is within distance `epsilon`."""
    found = np.zeros(len(X) - first, np.bool_)
    limit = epsilon * epsilon
    for s in range(first, len(X)):
        for a in range(s):
            total = 0.0
            for j in range(X.shape[1]):
                total += (X[s, j] - X[a, j]) ** 2
                if total > limit:
                    break
            if total <= limit:
                found[s - first] = True
                break
    return found
