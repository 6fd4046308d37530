"""What points would add to a front.

The arithmetic of rays is that of `_indicators/ray_kernels.py`, except that each ray starts from its
own *draw* of an uncertain point. A point's draws are laid out like the directions: tiles×m×64.
"""

import numpy as np

from pymoo_r2hca._indicators.jit import kernel
from pymoo_r2hca._indicators.lane_kernels import (
    NARROW,
    WIDE,
    below,
    larger,
    largest,
    lowest_bit,
    narrow,
    plus,
    smaller,
    store,
    times,
    total,
    wide,
)
from pymoo_r2hca._indicators.ray_kernels import THINNEST, Tiles, score


@kernel
def margins(points: np.ndarray, columns: np.ndarray, ref: np.ndarray) -> np.ndarray:
    """Return by how much each point could worsen in every objective and still add to the m×n front.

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
def drawn(points: np.ndarray, normal: np.ndarray) -> np.ndarray:
    """Return the draws of each point, from standard `normal` numbers.

    `points` is 3×n×m: the values at minus one, at no and at one deviation. A draw is linear on
    each side of the middle one.
    """
    n_tiles, m, _ = normal.shape
    draws = np.empty((points.shape[1], n_tiles, m, WIDE), np.float32)
    for s in range(len(draws)):
        for t in range(n_tiles):
            for j in range(m):
                middle = points[1, s, j]
                down, up = middle - points[0, s, j], points[2, s, j] - middle
                z = wide(normal, (t * m + j) * WIDE)
                step = plus(times(z, down), times(larger(z, 0), up - down))
                store(draws, ((s * n_tiles + t) * m + j) * WIDE, plus(step, middle))
    return draws


@kernel
def free_lengths(
    draws: np.ndarray, front: np.ndarray, refs: np.ndarray, tiles: Tiles, lengths: np.ndarray
) -> np.ndarray:
    """Set each point's `lengths` up to the front and the reference points, and return its zooms.

    The front is m×n, and is padded with infinity to whole packs. A point's zooms make its mean box
    a cube, as `box_zooms` does.
    """
    n, n_tiles, m, _ = draws.shape
    zooms, size = np.empty((n, m)), n_tiles * m * WIDE
    # For one tile: the rays' negated starts, zoomed inverse directions and furthest ends.
    starts, inverse = np.empty((m, WIDE), np.float32), np.empty((m, WIDE), np.float32)
    corner, zeros = np.empty(m, np.float32), times(wide(tiles.inverse, 0), 0)
    for s in range(n):
        mean = 0.0
        for j in range(m):
            gaps = zeros
            for at in range(j * WIDE, size, m * WIDE):
                gap = plus(wide(refs, at), times(wide(draws, s * size + at), -1))
                gaps = plus(gaps, larger(zeros, gap))
            zooms[s, j] = np.log(max(total(gaps) / (n_tiles * WIDE), THINNEST))
            mean += zooms[s, j] / m
        for j in range(m):
            zooms[s, j] = np.exp(mean - zooms[s, j])

        for t in range(n_tiles):
            pack = plus(zeros, np.inf)
            for j in range(m):
                at = (t * m + j) * WIDE
                start = times(wide(draws, s * size + at), -1)
                factor = times(wide(tiles.inverse, at), zooms[s, j])
                store(starts, j * WIDE, start)
                store(inverse, j * WIDE, factor)
                pack = smaller(pack, times(larger(zeros, plus(start, wide(refs, at))), factor))
            was_cut = True
            for a in range(0, front.shape[1], NARROW):
                if was_cut and not below(zeros, pack):
                    break
                # Only a row below the rays' furthest end in every objective can cut one.
                for j in range(m if was_cut else 0):
                    at = (t * m + j) * WIDE
                    way = times(times(pack, wide(tiles.vectors, at)), 1 / zooms[s, j])
                    corner[j] = largest(larger(zeros, plus(way, wide(draws, s * size + at))))
                bits, before = -1, pack
                for j in range(m):
                    bits &= below(narrow(front, j * front.shape[1] + a), corner[j])
                while bits:
                    row, meet = a + lowest_bit(bits), zeros
                    for j in range(m):
                        offset = plus(wide(starts, j * WIDE), front[j, row])
                        meet = larger(meet, times(offset, wide(inverse, j * WIDE)))
                    pack, bits = smaller(pack, meet), bits & (bits - 1)
                was_cut = below(pack, before) != 0
            store(lengths, (s * n_tiles + t) * WIDE, pack)
    return zooms


@kernel(_nrt=False)
def _shorten(
    draws: np.ndarray,
    zooms: np.ndarray,
    s: int,
    blockers: np.ndarray,
    b: int,
    tiles: Tiles,
    lengths: np.ndarray,
) -> None:
    """Cut each ray of point s by the same draw of blocker b."""
    _, n_tiles, m, _ = draws.shape
    size = n_tiles * m * WIDE
    for t in range(n_tiles):
        pack = wide(lengths, (s * n_tiles + t) * WIDE)
        meet = times(pack, 0)
        for j in range(m):
            at = (t * m + j) * WIDE
            offset = plus(wide(blockers, b * size + at), times(wide(draws, s * size + at), -1))
            meet = larger(meet, times(times(offset, zooms[s, j]), wide(tiles.inverse, at)))
        store(lengths, (s * n_tiles + t) * WIDE, smaller(pack, meet))


@kernel
def best_additions(
    draws: np.ndarray,
    zooms: np.ndarray,
    weights: np.ndarray,  # Each multiplies the m-th root of what its point adds.
    k: int,
    pending: np.ndarray,  # the draws of other points, which are taken already
    tiles: Tiles,
    lengths: np.ndarray,
) -> np.ndarray:
    """Pick up to k points, each of which is expected to add most to those before it.

    All points share their normal numbers, so one adds nothing to another with the same prediction.
    """
    n, n_pending = len(draws), len(pending)
    scores = np.empty(n)
    met = np.zeros(n, np.int64)  # It counts the blockers that have been applied to each point.
    for s in range(n):
        scores[s] = weights[s] * score(lengths, s, tiles)
    picks, count = np.empty(k, np.int64), 0
    while count < k:
        # Scores only fall, so a point whose old score trails the best fresh one can be passed over.
        best, most = -1, 0.0
        for s in range(n):
            if scores[s] > most and met[s] < n_pending + count:
                for b in range(met[s], n_pending):
                    _shorten(draws, zooms, s, pending, b, tiles, lengths)
                for i in range(max(met[s] - n_pending, 0), count):
                    _shorten(draws, zooms, s, draws, picks[i], tiles, lengths)
                scores[s], met[s] = weights[s] * score(lengths, s, tiles), n_pending + count
            if scores[s] > most:
                best, most = s, scores[s]
        if best < 0:
            break
        scores[best], picks[count] = 0.0, best
        count += 1
    return picks[:count]
