"""The loops that cover a front evenly: thinning a sample of it, and choosing its medoids."""

import numpy as np

from pymoo_r2hca._indicators.jit import kernel


@kernel
def furthest_first(columns: np.ndarray, n: int) -> np.ndarray:
    """Return `n` of the m×N `columns`: the first, and then each the furthest from those before."""
    chosen = np.zeros(n, np.int64)
    nearest, squares = np.full(columns.shape[1], np.inf), np.empty(columns.shape[1])
    for i in range(1, n):
        for a in range(len(squares)):
            squares[a] = 0.0
        for column in columns:
            value = column[chosen[i - 1]]
            for a in range(len(squares)):
                squares[a] += (column[a] - value) ** 2
        nearest[chosen[i - 1]] = most = -1.0
        for a in range(len(squares)):
            nearest[a] = min(nearest[a], squares[a])
            if nearest[a] > most:
                most, chosen[i] = nearest[a], a
    return chosen


@kernel(_nrt=False)
def _find_two_nearest(
    distances: np.ndarray, chosen: np.ndarray, r: int, owner: np.ndarray, two: np.ndarray
) -> None:
    """Note the sample point's two least distances to chosen rows, and the nearest one's place."""
    first, second = np.inf, np.inf
    for place in range(len(chosen)):
        distance = distances[chosen[place], r]
        if distance < first:
            first, second, owner[r] = distance, first, place
        elif distance < second:
            second = distance
    two[0, r], two[1, r] = first, second


@kernel
def medoids(distances: np.ndarray, n: int) -> np.ndarray:
    """Return `n` rows that have a low sum, over the columns, of the least distance among them.

    It starts from the first `n` rows. Each later row takes the place for which the sum falls most,
    if it falls at all. This is one pass of Schubert and Rousseeuw's FasterPAM.
    """
    chosen, size = np.arange(n), distances.shape[1]
    owner, two, losses = np.zeros(size, np.int64), np.empty((2, size)), np.empty(n)
    for r in range(size):
        _find_two_nearest(distances, chosen, r, owner, two)
    for row in range(n, len(distances)):
        gain, own = 0.0, distances[row]
        for place in range(n):
            losses[place] = 0.0
        for r in range(size):
            with_row = min(own[r], two[0, r])
            gain += two[0, r] - with_row
            losses[owner[r]] += min(own[r], two[1, r]) - with_row
        place = losses.argmin()
        if gain > losses[place]:
            old = distances[chosen[place]]
            chosen[place] = row
            for r in range(size):
                if min(old[r], own[r]) <= two[1, r]:
                    _find_two_nearest(distances, chosen, r, owner, two)
    return chosen
