"""Greedy subset selection: the estimate run forwards, after Shang, Ishibuchi and Chen."""

import numpy as np

from pymoo_r2hca._arrays.kernels.dominance import is_dominated
from pymoo_r2hca._arrays.kernels.jit import kernel
from pymoo_r2hca._rays.kernels.rays import Rays, score, shorten, start


@kernel
def greedy(
    F: np.ndarray, points: np.ndarray, k: int, ref: np.ndarray, rays: Rays, lengths: np.ndarray
) -> np.ndarray:
    """Pick up to k rows, each adding the most volume. `points` is F scaled; `lengths` is n×K."""
    n = len(points)
    scores, met = np.empty(n), np.zeros(n, np.int64)  # `met` counts the picks applied to a row.
    for s in range(n):
        start(points[s], rays.no_zoom, ref, rays, lengths[s])
        scores[s] = score(lengths[s], rays)

    picks, count = np.empty(k, np.int64), 0
    while count < k:
        # Scores only fall, so a row whose old score trails the best fresh one can be passed over.
        best, most = -1, 0.0
        for s in range(n):
            if scores[s] > most:
                for i in range(met[s], count):
                    shorten(points[s], rays.no_zoom, points[picks[i]], rays, lengths[s])
                if met[s] < count:
                    scores[s], met[s] = score(lengths[s], rays), count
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
