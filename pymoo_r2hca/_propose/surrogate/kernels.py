"""What points would add to a front."""

import numpy as np

from pymoo_r2hca._arrays.kernels.jit import kernel
from pymoo_r2hca._arrays.kernels.lanes import larger, smaller
from pymoo_r2hca._rays.kernels.measure import Blockers, Tiles, measure, score, shorten


@kernel
def margins(points: np.ndarray, columns: np.ndarray, ref: np.ndarray) -> np.ndarray:
    """By how much each point could worsen in every objective and still add to the m×n front.

    It is negative for a point that adds nothing, so it also shows which of those come nearest.
    """
    found, lead = np.empty(len(points)), np.empty(columns.shape[1])
    for s in range(len(points)):
        least = np.inf
        for a in range(len(lead)):
            lead[a] = -np.inf
        for j in range(len(ref)):
            value, column = points[s, j], columns[j]
            least = smaller(least, ref[j] - value)
            for a in range(len(lead)):
                lead[a] = larger(lead[a], column[a] - value)
        for a in range(len(lead)):
            least = smaller(least, lead[a])
        found[s] = least
    return found


@kernel
def best_additions(
    points: np.ndarray,
    zooms: np.ndarray,
    weights: np.ndarray,
    k: int,
    front: Blockers,
    ref: np.ndarray,
    tiles: Tiles,
    lengths: np.ndarray,
) -> np.ndarray:
    """Up to k rows, each adding most to the front and the picks before it. `lengths` is n×K.

    A weight multiplies the m-th root of what its row adds.
    """
    n, corner = len(points), np.empty_like(ref)
    scores, met = np.empty(n), np.zeros(n, np.int64)
    for s in range(n):
        alone = measure(points[s], zooms[s], np.int64(-1), front, ref, tiles, lengths, s, corner)
        scores[s] = weights[s] * alone

    picks, count = np.empty(k, np.int64), 0
    while count < k and n:
        s = int(scores.argmax())
        if scores[s] <= 0:
            break
        if met[s] == count:
            picks[count], scores[s] = s, 0.0
            count += 1
        else:  # Scores only fall, so only the leader's needs to be up to date.
            for i in range(met[s], count):
                shorten(points[s], zooms[s], points[picks[i]], front, tiles, lengths, s, s)
            scores[s], met[s] = weights[s] * score(lengths, s, tiles), count
    return picks[:count]
