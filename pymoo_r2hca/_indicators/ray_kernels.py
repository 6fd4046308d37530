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
    TINY,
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
THINNEST = 1e-3  # No side of a box counts as shorter than this, in scaled space.
_0 = np.uint64(0)  # Unsigned indices skip the test for counting from the end.
_NOBODY: Any = np.int64(-1)  # A literal would have the callees compiled twice.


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
    # The blockers that are *listed* for `_cut` have an entry for each objective in which they are
    # worse than the point, since only those can delay a meeting.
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
    """Return a table with room for the rays' lengths of n points."""
    return aligned((n, len(tiles.vectors) * WIDE), np.float32)


def make_blockers(points: np.ndarray) -> Blockers:
    """Lay out n×m points. Even none take up one pack."""
    n, m = points.shape
    size = (n // NARROW + 1) * NARROW
    columns = aligned((m, size), float, np.inf)
    space = aligned((m + 1, size), np.float32)
    columns[:, :n] = points.T
    gaps, axes = np.empty(m * size, np.float32), np.empty(m * size, np.uint64)
    return Blockers(columns, space[:m].reshape(-1), space[m], gaps, axes, np.empty(size, np.uint64))


@kernel
def box_zooms(points: np.ndarray, ref: float) -> np.ndarray:
    """Return, for each point, the factors that make its box up to `ref` a cube of the same volume.

    What a point alone dominates is short where its box is. Rays that are spread over the cube
    are spread over that region, where plain ones would crowd onto its nearest faces.
    """
    m = points.shape[1]
    zooms = np.empty(points.shape)
    for s in range(len(points)):
        side, volume = 1.0, 1.0
        for j in range(m):
            volume *= max(ref - points[s, j], THINNEST)
            if j % 16 == 15 or j == m - 1:  # Before the product can leave the range of floats.
                side *= volume ** (1 / m)
                volume = 1.0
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
    if longest < TINY:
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
    """Cut the rays in `row` of `lengths` by the first `count` listed blockers (eq. 2).

    The new lengths go to the row `target`. Returns whether any ray became shorter.
    """
    gaps, axes, inverse = blockers.gaps, blockers.axes, tiles.inverse
    m, width = inverse.shape[1], lengths.shape[1]
    cut = 0
    # With a known step LLVM unrolls the inner loop, whose length then costs more wrong branches.
    one = np.uint64(tiles.n_rays > 0)
    zeros = times(wide(inverse, 0), 0)
    for k in range(0, width, WIDE):
        pack = wide(lengths, row * width + k)
        tile = np.uint64(k * m)
        t = _0  # It runs through the entries of all listed blockers.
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
    """Cut the rays from `point` by one blocker, which is listed in `space` for `_cut`.

    Their lengths go from `row` to the row `target`. Returns whether any ray became shorter.
    """
    t = _0
    for j in range(len(point)):
        space.gaps[t], space.axes[t] = (blocker[j] - point[j]) * zoom[j], j * WIDE
        t += np.uint64(blocker[j] > point[j])  # Otherwise the next entry overwrites this one.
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
    m, n = columns.shape
    width = lengths.shape[1]
    inverse = tiles.inverse
    for k in range(0, width, WIDE):  # Where the rays leave the reference box (eq. 4).
        pack = plus(wide(inverse, 0), np.inf)
        for j in range(m):
            gap = larger(ref[j] - point[j], 0.0) * zoom[j]
            pack = smaller(pack, times(wide(inverse, k * m + j * WIDE), gap))
        store(lengths, row * width + k, pack)
    for a in range(0, n, NARROW):  # How far each blocker is from dominating the point.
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
        # List the nearest blocker in each position of a pack, which takes no sorting. Later rounds
        # also list those that are nearly as near.
        least = narrow(keys, 0)
        for a in range(NARROW, n, NARROW):
            least = smaller(least, narrow(keys, a))
        if slack > 1 and not below(least, np.inf):
            return score(lengths, row, tiles)
        limit = plus(times(least, slack * _MARGIN), TINY)
        count, t = np.int64(0), _0
        for a in range(0, n, NARROW):
            bits = below(narrow(keys, a), limit)
            while bits:
                lane = lowest_bit(bits)
                for j in range(m):
                    gap = offsets[np.uint64(a * m + j * NARROW + lane)]
                    gaps[t], axes[t] = gap, j * WIDE
                    t += np.uint64(gap > 0)
                ends[count] = t
                keys[a + lane] = np.inf
                count += 1
                bits &= bits - 1
        slack *= 1.5
        _cut(blockers, count, tiles, lengths, row, row)
        if needed > 0 and score(lengths, row, tiles) < needed:
            return 0.0

        # Shrink the box to the rays' ends, and rule out the blockers beyond it.
        for j in range(m):
            pack = times(wide(inverse, 0), 0)
            for k in range(0, width, WIDE):
                end = times(wide(lengths, row * width + k), wide(tiles.vectors, k * m + j * WIDE))
                pack = larger(pack, end)
            reach = _MARGIN * largest(pack)
            corner[j] = point[j] + reach / zoom[j]
            for a in range(0, n, NARROW):
                offset = narrow(offsets, a * m + j * NARROW)
                store(keys, a, ruled_out(narrow(keys, a), offset, reach))


def measure_all(points: np.ndarray, ref: np.ndarray, tiles: Tiles) -> np.ndarray:
    """Return the score of each point among the others."""
    return _measure_all(points, make_blockers(points), ref, tiles, make_lengths(1, tiles))


@kernel
def _measure_all(
    points: np.ndarray, blockers: Blockers, ref: np.ndarray, tiles: Tiles, lengths: np.ndarray
) -> np.ndarray:
    zoom, corner = np.ones_like(ref), np.empty_like(ref)
    scores = np.zeros(len(points))
    for s in range(len(points)):
        scores[s] = measure(
            points[s], zoom, s, blockers, ref, tiles, lengths, np.int64(0), corner, 0.0
        )
    return scores


# The default selection: one in, one out, over a table of ray lengths.
#
# With one scale for the whole batch, only the utility tensor's minimum over blockers is needed.
# A *seat* is one of the places for survivors, and has a row in that table.

_LONGER = np.float32(_MARGIN)


def thin(
    points: np.ndarray, zooms: np.ndarray, seats: int, ref: np.ndarray, tiles: Tiles
) -> tuple[np.ndarray, np.ndarray]:
    """Seat the first rows of a front; let each further row in and the least contributor out.

    Returns the rows left seated, and lower bounds on their scores. A newcomer loses ties.
    """
    who = np.arange(seats)
    seated = make_blockers(points[:seats])
    lengths = make_lengths(seats + 2, tiles)
    corners = np.empty((len(ref), seats))
    scores, trial = np.zeros((2, seats))
    flags = np.ones((2, seats), bool)
    spare = np.empty((2, len(ref)))
    _thin(points, zooms, ref, tiles, seated, who, lengths, corners, scores, trial, *flags, *spare)
    return who, scores


@kernel(_nrt=False)
def _mark(point: np.ndarray, corners: np.ndarray, touched: np.ndarray) -> None:
    """Mark in `touched` the seats whose box holds `point`. It can block no other seat's rays."""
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
    seats, m = len(who), len(ref)
    spare, new = seats, seats + 1  # These are the last two rows of `lengths`.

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
            touched[s] = touched[s] and cut(s, row, spare)
            trial[s] = score(lengths, spare, tiles) if touched[s] else scores[s]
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
            touched[loser] = cut(loser, row, spare)
            trial[loser] = score(lengths, spare, tiles)
        if loser < 0:
            continue

        # The newcomer stays, and takes the loser's seat.
        for s in range(seats):
            if touched[s]:
                cut(s, row, s)
                scores[s] = trial[s]
        _mark(points[who[loser]], corners, touched)
        for s in range(seats):
            stale[s] |= touched[s]
        gone = who[loser]
        who[loser] = row
        for j in range(m):
            seated.columns[j, loser], corners[j, loser] = points[row, j], new_corner[j]
        for k in range(lengths.shape[1]):
            lengths[loser, k] = lengths[new, k]
            lengths[new, k] *= _LONGER
        scores[loser] = own
        stale[loser] = False
        # If the loser ended one of the newcomer's rays, it cuts the slightly longer copy of that.
        # Mostly it ended none, and they stay as they are.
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
    n = len(points)
    zoom, corner = np.ones_like(ref), np.empty_like(ref)
    scores = np.empty(n)
    met = np.zeros(n, np.int64)  # It counts the picks that have cut each row's rays.
    for s in range(n):
        scores[s] = measure(points[s], zoom, _NOBODY, space, ref, tiles, lengths, s, corner, 0.0)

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
