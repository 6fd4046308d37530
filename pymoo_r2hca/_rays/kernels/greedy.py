"""Greedy subset selection: the estimate run forwards, after Shang, Ishibuchi and Chen."""

import numpy as np

from pymoo_r2hca._arrays.kernels.dominance import is_dominated
from pymoo_r2hca._arrays.kernels.jit import kernel
from pymoo_r2hca._rays.kernels.measure import Blockers, Tiles, measure, score, shorten


@kernel
def greedy(
    F: np.ndarray,  # A row that is dominated here is never picked. It may have no rows.
    points: np.ndarray,  # F, scaled
    k: int,
    space: Blockers,  # It has no points, and is only worked in.
    ref: np.ndarray,
    tiles: Tiles,
    lengths: np.ndarray,  # n×K
) -> np.ndarray:
    """Pick up to k rows, each adding the most volume to the picks before it."""
    n, corner, zoom, nobody = len(points), np.empty_like(ref), np.ones_like(ref), np.int64(-1)
    scores, met = np.empty(n), np.zeros(n, np.int64)  # `met` counts the picks applied to a row.
    for s in range(n):
        scores[s] = measure(points[s], zoom, nobody, space, ref, tiles, lengths, s, corner, 0.0)

    picks, count = np.empty(k, np.int64), 0
    while count < k:
        # Scores only fall, so a row whose old score trails the best fresh one can be passed over.
        best, most = -1, 0.0
        for s in range(n):
            if scores[s] > most and met[s] < count:
                for i in range(met[s], count):
                    shorten(points[s], zoom, points[picks[i]], space, tiles, lengths, s, s)
                scores[s], met[s] = score(lengths, s, tiles), count
            if scores[s] > most:
                best, most = s, scores[s]
        if best < 0:
            break
        scores[best] = 0.0
        # Testing only the winners avoids sorting out all dominated rows, which is not linear.
        if not is_dominated(F, best):
            picks[count] = best
            count += 1
    return picks[:count]
