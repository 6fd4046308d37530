"""Dominance among points, and scaling them."""

import moocore
import numpy as np

from pymoo_r2hca._constants import default
from pymoo_r2hca._indicators.jit import kernel
from pymoo_r2hca._indicators.lane_kernels import (
    TINY,
    WIDE,
    below,
    larger,
    lowest_bit,
    plus,
    times,
    wide,
)

MOST_IN_MOOCORE = 255  # It takes no more objectives than this.


@kernel(_nrt=False)
def _count(F: np.ndarray, s: int, rounded: np.ndarray, step: int, above: np.ndarray) -> None:
    """Add `step` to `above` for every row that row `s` dominates.

    `rounded` is -F.T in float32, padded to whole packs. Rounding keeps the order, so a row that is
    better than row `s` somewhere in `rounded` needs no exact test.
    """
    m, width = rounded.shape
    for first in range(0, width, WIDE):
        lead = larger(times(wide(rounded, 0), 0), 0)
        for j in range(m):
            lead = larger(lead, plus(wide(rounded, j * width + first), -rounded[j, s]))
        bits = below(lead, TINY)
        while bits:
            a = first + lowest_bit(bits)
            bits &= bits - 1
            if a < len(F) and _dominates(F, s, a):
                above[a] += step


@kernel(_nrt=False)
def _dominates(F: np.ndarray, s: int, a: int) -> bool:
    better = worse = False
    for j in range(F.shape[1]):
        better |= F[s, j] < F[a, j]
        worse |= F[s, j] > F[a, j]
    return better and not worse


@kernel
def front_numbers(F: np.ndarray) -> np.ndarray:
    """Return the non-dominated front of each row, from 0. Equal rows share a front."""
    n, m = F.shape
    rounded = np.empty((m, -(-n // WIDE) * WIDE), np.float32)
    for j in range(m):
        for s in range(rounded.shape[1]):
            rounded[j, s] = -min(max(F[min(s, n - 1), j], -1e30), 1e30)
    above = np.zeros(n, np.int64)  # It counts each row's dominators that have no front yet.
    for s in range(n):
        _count(F, s, rounded, np.int64(1), above)
    rank = np.zeros(n, np.int64)
    front = 0
    while True:
        waiting = 0
        for s in range(n):
            if above[s] > 0:
                rank[s] = front + 1
                waiting += 1
        if waiting == 0:
            return rank
        for s in range(n):
            if rank[s] == front:
                _count(F, s, rounded, np.int64(-1), above)
        front += 1


@kernel
def covered(by: np.ndarray, points: np.ndarray, slack: np.ndarray) -> np.ndarray:
    """Return, for each point, whether some row of `by` is nowhere worse by more than `slack`."""
    found = np.zeros(len(points), np.bool_)
    for s in range(len(points)):
        for a in range(len(by)):
            covers = True
            for j in range(len(slack)):
                covers &= by[a, j] <= points[s, j] + slack[j]
            if covers:
                found[s] = True
                break
    return found


@kernel(_nrt=False)
def is_dominated(F: np.ndarray, s: int) -> bool:
    for a in range(len(F)):  # noqa: SIM110 (Numba cannot compile `any` of a generator.)
        if _dominates(F, a, s):
            return True
    return False


@kernel
def rescale(F: np.ndarray, low: np.ndarray, high: np.ndarray) -> np.ndarray:
    """Map `low` to 0 and `high` to 1. A zero range gets denominator 1."""
    scaled = np.empty(F.shape)
    for j in range(F.shape[1]):
        span = high[j] / 2 - low[j] / 2  # Halves, so that a huge range does not overflow.
        for s in range(len(F)):
            scaled[s, j] = (F[s, j] / 2 - low[j] / 2) / (span if span > 0 else 0.5)
    return scaled


@kernel
def ends(F: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return each column's least and greatest value."""
    low, high = np.empty(F.shape[1]), np.empty(F.shape[1])
    for j in range(F.shape[1]):
        least, most = np.inf, -np.inf
        for s in range(len(F)):
            least, most = min(least, F[s, j]), max(most, F[s, j])
        low[j], high[j] = least, most
    return low, high


@kernel
def unmatched(points: np.ndarray, by: np.ndarray, tolerance: float) -> np.ndarray:
    """Return which points beat each row of `by` somewhere, by this share of those rows' range."""
    low, slack = ends(by)
    for j in range(len(low)):
        slack[j] = 2 * tolerance * (slack[j] / 2 - low[j] / 2)
    found = covered(by, points, slack)
    for s in range(len(found)):
        found[s] = not found[s]
    return found


@kernel
def unrivalled(points: np.ndarray, by: np.ndarray, trade_off: float) -> np.ndarray:
    """Return the points against which each row of `by` loses more than `trade_off` times its gain.

    A row's loss and its gain are the largest in any objective, as shares of those rows' ranges.
    """
    low, high = ends(by)
    scaled, rows = rescale(points, low, high), rescale(by, low, high)
    found = np.ones(len(points), np.bool_)
    for s in range(len(points)):
        for a in range(len(rows)):
            loss, gain = 0.0, 0.0
            for j in range(len(low)):
                loss = larger(loss, rows[a, j] - scaled[s, j])
                gain = larger(gain, scaled[s, j] - rows[a, j])
            if loss <= trade_off * gain:
                found[s] = False
                break
    return found


def min_max(F: np.ndarray) -> np.ndarray:
    """Scale each column to [0, 1]; a constant one becomes 0."""
    return rescale(F, *ends(F))


def non_dominated(F: np.ndarray, repeats: bool = True) -> np.ndarray:
    """Return a mask of the finite rows that no other dominates. `repeats` keeps equal rows."""
    if len(F) > 1 and F.shape[1] <= MOST_IN_MOOCORE:
        return moocore.is_nondominated(F, keep_weakly=repeats)
    return front_numbers(F) == 0


def fronts_with_bounded_trade_offs(
    points: np.ndarray, trade_off: float = default.TRADE_OFF
) -> np.ndarray:
    """Return front numbers of scaled rows by Ikeda, Kita and Kobayashi's alpha-dominance."""
    return front_numbers(points + trade_off * points.mean(axis=1, keepdims=True))
