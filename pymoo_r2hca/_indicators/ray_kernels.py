"""Measuring one point's rays against a set of blockers, skipping those that cannot matter.

This is the arithmetic of `tensor.py` in float32, on *tiles* of 64 rays that stay in registers while
the blockers pass. A point's `lengths` are a row of a table, with whole tiles in each row.

A point sees the space through its `zoom`, a factor per objective whose product is 1. That bends
its rays and leaves volumes as they are.
"""

from typing import Any, NamedTuple

import numpy as np

from pymoo_r2hca._indicators.front_kernels import is_dominated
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
    ruled_out,
    shifted,
    smaller,
    store,
    times,
    total,
    wide,
)
from pymoo_r2hca._indicators.tensor import aligned

# Boxes are widened by more than float32's rounding, so that pruning never changes a length.
_MARGIN = 1.00001
THINNEST = 1e-3  # side of a box, in scaled space
_0 = np.uint64(0)  # Unsigned indices skip the test for counting from the end.
_TINY = float(np.finfo(np.float32).tiny)


class Tiles(NamedTuple):
    """Directions, each array being tiles×m×64. Zeros fill the last tile, and have no length."""

    vectors: np.ndarray
    inverse: np.ndarray
    n_rays: int


class Blockers(NamedTuple):
    """A set of points, with working space. Points at infinity fill the last pack."""

    columns: np.ndarray  # m×n
    offsets: np.ndarray  # from the point being measured, packs×m×16
    keys: np.ndarray  # n: the squared distance of each that may still matter, or else infinity
    # Some blockers, by the objectives in which they are worse: only those can delay a meeting.
    gaps: np.ndarray  # the offsets in those objectives
    axes: np.ndarray  # where each objective begins in a tile
    ends: np.ndarray  # where each blocker's entries end


def make_tiles(directions: np.ndarray) -> Tiles:
    """Lay out K×m positive directions."""
    count, m = directions.shape
    rows = np.zeros((2, -(-count // WIDE) * WIDE, m), np.float32)
    rows[0, :count] = directions
    rows[1, :count] = 1 / rows[0, :count]
    tiles = rows.reshape(2, -1, WIDE, m).transpose(0, 1, 3, 2)
    vectors, inverse = aligned(tiles.shape, np.float32, tiles)
    return Tiles(vectors, inverse, count)


def make_lengths(n: int, tiles: Tiles) -> np.ndarray:
    return aligned((n, len(tiles.vectors) * WIDE), np.float32)


def make_blockers(points: np.ndarray) -> Blockers:
    n, m = points.shape
    size = (n // NARROW + 1) * NARROW
    columns, space = aligned((m, size), float, np.inf), aligned((m + 1, size), np.float32)
    columns[:, :n] = points.T
    gaps, axes = np.empty(m * size, np.float32), np.empty(m * size, np.uint64)
    return Blockers(columns, space[:m].reshape(-1), space[m], gaps, axes, np.empty(size, np.uint64))


@kernel
def box_zooms(points: np.ndarray, ref: float) -> np.ndarray:
    """Return, for each point, the factors that make its box up to `ref` a cube of the same volume.

    What a point alone dominates is short where its box is. Rays that are spread over the cube
    are spread over that region, where plain ones would crowd onto its nearest faces.
    """
    zooms, m = np.empty(points.shape), points.shape[1]
    for s in range(len(points)):
        side, volume = 1.0, 1.0
        for j in range(m):
            volume *= max(ref - points[s, j], THINNEST)
            if j % 16 == 15 or j == m - 1:  # Before the product can leave the range of floats.
                side, volume = side * volume ** (1 / m), 1.0
        for j in range(m):
            zooms[s, j] = side / max(ref - points[s, j], THINNEST)
    return zooms


@kernel(_nrt=False)
def score(lengths: np.ndarray, row: int, tiles: Tiles) -> float:
    """Return the m-th root of R2HCA (eq. 1), which ranks alike and cannot overflow or vanish."""
    m, width = tiles.inverse.shape[1], lengths.shape[1]
    pack = wide(lengths, row * width)
    for k in range(WIDE, width, WIDE):
        pack = larger(pack, wide(lengths, row * width + k))
    longest = largest(pack)
    if longest < _TINY:
        return 0.0
    # Shorter rays add under 2^-100 of the longest, and would make slow subnormal numbers.
    scale, floor = np.float32(1) / longest, 2.0 ** (-100.0 / m)
    top = 1
    while 4 * top <= m:
        top *= 2
    sums = times(pack, 0)
    for k in range(0, width, WIDE):
        power = base = larger(times(wide(lengths, row * width + k), scale), floor)
        bit = top
        while bit:  # Square and multiply, along the bits of m.
            power = times(power, times(power, base) if m & bit else power)
            bit //= 2
        sums = plus(sums, power)
    return (np.float64(total(sums)) / tiles.n_rays) ** (1.0 / m) / np.float64(scale)


@kernel(_nrt=False, forceinline=True)
def _cut(
    blockers: Blockers, count: int, tiles: Tiles, lengths: np.ndarray, row: int, target: int
) -> bool:
    """Cut the rays by the first `count` listed blockers (eq. 2)."""
    gaps, axes, inverse = blockers.gaps, blockers.axes, tiles.inverse
    m, width, cut = inverse.shape[1], lengths.shape[1], 0
    # With a known step LLVM unrolls the inner loop, whose length then costs more wrong branches.
    one = np.uint64(tiles.n_rays > 0)
    zeros = times(wide(inverse, 0), 0)
    for k in range(0, width, WIDE):
        pack, tile, t = wide(lengths, row * width + k), np.uint64(k * m), _0
        for i in range(count):
            meet, end = zeros, blockers.ends[i]
            while t < end:
                meet = larger(meet, times(wide(inverse, tile + axes[t]), gaps[t]))
                t += one
            pack = smaller(pack, meet)
        cut |= below(pack, wide(lengths, row * width + k))
        store(lengths, target * width + k, pack)
    return cut != 0


@kernel(_nrt=False)
def shorten(
    point: np.ndarray,
    zoom: np.ndarray,
    blocker: np.ndarray,
    space: Blockers,
    tiles: Tiles,
    lengths: np.ndarray,
    row: int,
    target: int,
) -> bool:
    """Cut the rays from `point` by one blocker, into row `target`. Says if any was cut."""
    t = _0
    for j in range(len(point)):
        space.gaps[t], space.axes[t] = (blocker[j] - point[j]) * zoom[j], j * WIDE
        t += np.uint64(blocker[j] > point[j])
    space.ends[0] = t
    return _cut(space, np.int64(1), tiles, lengths, row, target)


@kernel(_nrt=False)
def measure(
    point: np.ndarray,
    zoom: np.ndarray,
    skip: int,
    blockers: Blockers,
    ref: np.ndarray,
    tiles: Tiles,
    lengths: np.ndarray,
    row: int,
    corner: np.ndarray,
    needed: float,
) -> float:
    """Set the lengths of `point` among all blockers but number `skip`, and return its score.

    Near blockers go first. They shrink the box around the rays' ends, and no blocker beyond its
    far `corner` meets a ray. It gives up, and returns 0, once the score is less than `needed`.
    """
    columns, offsets, keys, gaps, axes, ends = blockers
    (m, n), width, inverse = columns.shape, lengths.shape[1], tiles.inverse
    for k in range(0, width, WIDE):  # Where the rays leave the reference box (eq. 4).
        pack = plus(wide(inverse, 0), np.inf)
        for j in range(m):
            gap = larger(ref[j] - point[j], 0.0) * zoom[j]
            pack = smaller(pack, times(wide(inverse, k * m + j * WIDE), gap))
        store(lengths, row * width + k, pack)
    for a in range(0, n, NARROW):
        key = times(narrow(inverse, 0), 0)
        for j in range(m):
            offset = larger(shifted(columns, j * n + a, point[j], zoom[j]), 0)
            store(offsets, a * m + j * NARROW, offset)
            key = plus(key, times(offset, offset))
        store(keys, a, key)
    if skip >= 0:
        keys[skip] = np.inf

    slack = 1.0
    while True:
        # The nearest in each lane, which takes no sorting. Later, those nearly as near too.
        least = narrow(keys, 0)
        for a in range(NARROW, n, NARROW):
            least = smaller(least, narrow(keys, a))
        if slack > 1 and not below(least, np.inf):
            return score(lengths, row, tiles)
        limit, count, t = plus(times(least, slack * _MARGIN), _TINY), np.int64(0), _0
        for a in range(0, n, NARROW):
            bits = below(narrow(keys, a), limit)
            while bits:
                lane = lowest_bit(bits)
                for j in range(m):
                    gap = offsets[np.uint64(a * m + j * NARROW + lane)]
                    gaps[t], axes[t] = gap, j * WIDE
                    t += np.uint64(gap > 0)
                ends[count], keys[a + lane] = t, np.inf
                count, bits = count + 1, bits & (bits - 1)
        slack *= 1.5
        _cut(blockers, count, tiles, lengths, row, row)
        if needed > 0 and score(lengths, row, tiles) < needed:
            return 0.0

        for j in range(m):
            pack = times(wide(inverse, 0), 0)
            for k in range(0, width, WIDE):
                end = times(wide(lengths, row * width + k), wide(tiles.vectors, k * m + j * WIDE))
                pack = larger(pack, end)
            reach = _MARGIN * largest(pack)
            corner[j] = point[j] + reach / zoom[j]
            for a in range(0, n, NARROW):
                store(
                    keys, a, ruled_out(narrow(keys, a), narrow(offsets, a * m + j * NARROW), reach)
                )


def measure_all(points: np.ndarray, ref: np.ndarray, tiles: Tiles) -> np.ndarray:
    """Return the score of each point among the others."""
    space = make_lengths(1, tiles), np.ones_like(ref), np.empty_like(ref)
    return _measure_all(points, make_blockers(points), ref, tiles, *space)


@kernel
def _measure_all(
    points: np.ndarray,
    blockers: Blockers,
    ref: np.ndarray,
    tiles: Tiles,
    lengths: np.ndarray,
    zoom: np.ndarray,
    corner: np.ndarray,
) -> np.ndarray:
    scores = np.zeros(len(points))
    for s in range(len(points)):
        scores[s] = measure(
            points[s], zoom, s, blockers, ref, tiles, lengths, np.int64(0), corner, 0.0
        )
    return scores


# The default selection: one in, one out, over a table of ray lengths.
#
# With one scale for the whole batch, only the utility tensor's minimum over blockers is needed.

_LONGER = np.float32(1.00001)
_NOBODY: Any = np.int64(-1)  # A literal would have the callees compiled twice.


def thin(
    points: np.ndarray, zooms: np.ndarray, seats: int, ref: np.ndarray, tiles: Tiles
) -> tuple[np.ndarray, np.ndarray]:
    """Seat the first rows of a front; let each further row in and the least contributor out.

    Returns the rows left seated, and lower bounds on their scores. A newcomer loses ties.
    """
    who, (scores, trial), flags = np.arange(seats), np.zeros((2, seats)), np.ones((2, seats), bool)
    m, seated = len(ref), make_blockers(points[:seats])
    lengths, corners = make_lengths(seats + 2, tiles), np.empty((m, seats))
    _thin(
        points, zooms, ref, tiles, seated, who, lengths, corners, scores, trial, *flags,
        *np.empty((2, m)),
    )  # fmt: skip
    return who, scores


@kernel(_nrt=False)
def _mark(point: np.ndarray, corners: np.ndarray, touched: np.ndarray) -> None:
    """Find the seats whose box holds `point`."""
    for s in range(len(touched)):
        touched[s] = True
    for j in range(len(point)):
        value, limits = point[j], corners[j]
        for s in range(len(touched)):
            touched[s] &= value <= limits[s]


@kernel(_nrt=False)
def _thin(
    points: np.ndarray,
    zooms: np.ndarray,
    ref: np.ndarray,
    tiles: Tiles,
    seated: Blockers,
    who: np.ndarray,  # each seat's row
    lengths: np.ndarray,  # for each seat, a spare row, and the newcomer
    corners: np.ndarray,  # m×n: the box around each seat's rays
    scores: np.ndarray,
    trial: np.ndarray,  # each seat's score if the newcomer stays
    stale: np.ndarray,  # A blocker has left since it was measured, so its score is a lower bound.
    touched: np.ndarray,
    corner: np.ndarray,
    new_corner: np.ndarray,
) -> None:
    seats, new, m = len(who), len(who) + 1, len(ref)

    def refresh(s: int) -> None:
        scores[s] = measure(
            points[who[s]], zooms[who[s]], s, seated, ref, tiles, lengths, s, corner, 0.0
        )
        stale[s] = False
        for j in range(m):
            corners[j, s] = corner[j]

    def cut(s: int, row: int, target: int) -> bool:
        return shorten(
            points[who[s]], zooms[who[s]], points[row], seated, tiles, lengths, s, target
        )

    for s in range(seats):
        refresh(s)

    for row in range(seats, len(points)):
        _mark(points[row], corners, touched)
        least = np.inf
        for s in range(seats):
            touched[s] = touched[s] and cut(s, row, seats)
            trial[s] = score(lengths, seats, tiles) if touched[s] else scores[s]
            least = min(least, trial[s])
        # Most newcomers lose, and that shows before they have been measured in full.
        own = measure(
            points[row], zooms[row], _NOBODY, seated, ref, tiles, lengths, new, new_corner, least
        )
        if own == 0:
            continue

        # Stale scores are lower bounds, so only one that looks least needs measuring again.
        while True:
            loser, least = _NOBODY, own
            for s in range(seats):
                if trial[s] < least:
                    loser, least = s, trial[s]
            if loser < 0 or not stale[loser]:
                break
            refresh(loser)
            touched[loser] = cut(loser, row, seats)
            trial[loser] = score(lengths, seats, tiles)
        if loser < 0:
            continue

        for s in range(seats):
            if touched[s]:
                cut(s, row, s)
                scores[s] = trial[s]
        _mark(points[who[loser]], corners, touched)
        for s in range(seats):
            stale[s] |= touched[s]
        gone, who[loser] = who[loser], row
        for j in range(m):
            seated.columns[j, loser], corners[j, loser] = points[row, j], new_corner[j]
        for k in range(lengths.shape[1]):
            lengths[loser, k], lengths[new, k] = lengths[new, k], lengths[new, k] * _LONGER
        scores[loser], stale[loser] = own, False
        # Mostly the loser ended none of the newcomer's rays, and they stay as they are.
        if shorten(points[row], zooms[row], points[gone], seated, tiles, lengths, new, new):
            refresh(loser)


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
