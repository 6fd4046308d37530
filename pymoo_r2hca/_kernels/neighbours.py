"""Near neighbours, without a distance matrix."""

import numpy as np

from pymoo_r2hca._kernels.jit import kernel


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
