"""BCE-IBEA's two criteria: IBEA's additive epsilon indicator, and crowding within a niche."""

import numpy as np

from pymoo_r2hca._arrays.kernels.jit import kernel
from pymoo_r2hca._arrays.kernels.lanes import larger


@kernel
def epsilons(F: np.ndarray, columns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The most by which x is worse than y in any objective, and for each y the largest in size."""
    result = np.empty((len(F), len(F)))
    largest = np.zeros(len(F))
    for x in range(len(F)):
        line = result[x]
        for y in range(len(line)):
            line[y] = -np.inf
        for j in range(len(columns)):
            value, others = F[x, j], columns[j]
            for y in range(len(line)):
                line[y] = larger(line[y], value - others[y])
        for y in range(len(line)):
            largest[y] = larger(largest[y], abs(line[y]))
    return result, largest


@kernel
def thin_by_fitness(fitness: np.ndarray, relief: np.ndarray, n_remove: int) -> np.ndarray:
    """Remove the least fit, one at a time, adding its row of `relief` to `fitness`."""
    removed = np.empty(n_remove, np.int64)
    for step in range(n_remove):
        worst, least = 0, np.inf
        for s in range(len(fitness)):
            if fitness[s] < least:
                worst, least = s, fitness[s]
        for s in range(len(fitness)):
            fitness[s] += relief[worst, s]
        removed[step], fitness[worst] = worst, np.inf
    return removed


@kernel
def thin_by_niche(D: np.ndarray, radius: float, n_remove: int) -> tuple[np.ndarray, np.ndarray]:
    """Remove, one at a time, the point with the least room.

    A point's room is the product of distance / radius over the others within the radius. Returns
    the order of removal, and the room of those left.
    """
    n = len(D)
    removed = np.empty(n_remove, np.int64)
    near = np.empty((n, n), np.int32)
    count = np.zeros(n, np.int64)
    room = np.full(n, 1.0)
    for s in range(n):
        for a in range(n):
            if D[s, a] < radius and a != s:
                near[s, count[s]] = a
                count[s] += 1
                room[s] *= D[s, a] / radius
    for step in range(n_remove):
        worst, least = 0, np.inf
        for s in range(n):
            if room[s] < least:
                worst, least = s, room[s]
        removed[step], room[worst] = worst, np.inf
        for i in range(count[worst]):
            # Multiplied afresh: dividing would fail for duplicates, and break exact ties.
            s, kept, product = near[worst, i], 0, 1.0
            for k in range(count[s]):
                a = near[s, k]
                if a != worst:
                    near[s, kept] = a
                    kept += 1
                    product *= D[s, a] / radius
            count[s], room[s] = kept, product
    return removed, room
