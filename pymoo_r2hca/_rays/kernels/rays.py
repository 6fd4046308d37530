"""Ray arithmetic for paper mode, in float64. Equation numbers are Shang and Ishibuchi's.

A point's `lengths` hold one entry per direction. The directions' inverses are laid out objective by
objective (m×K), so that every inner loop runs over K and vectorises.

`_nrt=False` drops reference counting, which would cost as much as these short loops.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from pymoo_r2hca._arrays.kernels.jit import kernel
from pymoo_r2hca._arrays.kernels.lanes import larger, smaller


class Rays(NamedTuple):
    """Directions, and working space for the kernels below. Not to be shared between threads."""

    inverse: np.ndarray  # m×K
    trial: np.ndarray  # K, for callers
    spare: np.ndarray  # K, overwritten by `shorten` and `score`
    offsets: np.ndarray  # m + 4
    axes: np.ndarray  # m + 4


@kernel(_nrt=False)
def _misalignment(raw: np.ndarray) -> int:
    """Outside a kernel, to find an address takes several times as long."""
    return int(-np.int64(raw.ctypes.data) % 64)


def aligned(shape: tuple[int, ...], dtype: Any, fill: Any = 0) -> np.ndarray:
    """An array that starts on a cache line. Vector loads that straddle two cost double."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    raw = np.empty(size + 64, np.uint8)
    offset = _misalignment(raw)
    array = raw[offset : offset + size].view(dtype).reshape(shape)
    array[...] = fill
    return array


def make_rays(directions: np.ndarray) -> Rays:
    """Lay out K×m positive directions for the kernels."""
    count, m = directions.shape
    inverse, trial, spare = (aligned(shape, float) for shape in ((m, count), (count,), (count,)))
    inverse[:] = 1 / directions.T
    return Rays(inverse, trial, spare, np.zeros(m + 4), np.zeros(m + 4, np.int64))


@kernel(_nrt=False)
def start(point: np.ndarray, ref: np.ndarray, rays: Rays, lengths: np.ndarray) -> None:
    """Set the lengths at which rays from `point` leave the reference box (eq. 4)."""
    for k in range(len(lengths)):
        lengths[k] = np.inf
    for j in range(len(point)):
        gap, inverse = larger(ref[j] - point[j], 0.0), rays.inverse[j]
        for k in range(len(lengths)):
            lengths[k] = smaller(lengths[k], gap * inverse[k])


@kernel(_nrt=False)
def shorten(point: np.ndarray, blocker: np.ndarray, rays: Rays, lengths: np.ndarray) -> None:
    """Cut the rays from `point` where they enter the region that `blocker` dominates (eq. 2)."""
    offsets, axes, partial = rays.offsets, rays.axes, rays.spare
    # Only objectives in which the blocker is worse can delay the meeting: about half of them.
    n = 0
    for j in range(len(point)):
        offsets[n], axes[n] = blocker[j] - point[j], j
        n += blocker[j] > point[j]
    for i in range(n, n + 4):
        offsets[i], axes[i] = 0, 0
    # Four objectives a pass keep the running maximum in registers without a kernel for each m.
    for i in range(0, max(n, 1), 4):
        a, b, c, d = offsets[i], offsets[i + 1], offsets[i + 2], offsets[i + 3]
        p, q = rays.inverse[axes[i]], rays.inverse[axes[i + 1]]
        r, s = rays.inverse[axes[i + 2]], rays.inverse[axes[i + 3]]
        first, last = i == 0, i + 4 >= n
        if first and last:
            for k in range(len(lengths)):
                meet = larger(larger(a * p[k], b * q[k]), larger(c * r[k], d * s[k]))
                lengths[k] = smaller(lengths[k], meet)
        elif first:
            for k in range(len(lengths)):
                partial[k] = larger(larger(a * p[k], b * q[k]), larger(c * r[k], d * s[k]))
        elif last:
            for k in range(len(lengths)):
                meet = larger(larger(a * p[k], b * q[k]), larger(c * r[k], d * s[k]))
                lengths[k] = smaller(lengths[k], larger(meet, partial[k]))
        else:
            for k in range(len(lengths)):
                meet = larger(larger(a * p[k], b * q[k]), larger(c * r[k], d * s[k]))
                partial[k] = larger(meet, partial[k])


@kernel(_nrt=False, fastmath={"reassoc"})
def _total(values: np.ndarray) -> float:
    total = 0.0
    for k in range(len(values)):
        total += values[k]
    return total


@kernel(_nrt=False)
def score(lengths: np.ndarray, rays: Rays) -> float:
    """The m-th root of R2HCA (eq. 1): the same order, and it cannot under- or overflow."""
    m, power, longest = len(rays.inverse), rays.spare, 0.0
    for k in range(len(lengths)):
        longest = larger(longest, lengths[k])
    if longest < np.finfo(lengths.dtype).tiny:
        return 0.0
    # Shorter rays add under 2^-100 of the longest, and would make slow subnormal numbers.
    scale, floor = 1 / longest, 2.0 ** (-100.0 / m)
    for k in range(len(lengths)):
        power[k] = larger(lengths[k] * scale, floor)
    bit = 1
    while 4 * bit <= m:
        bit *= 2
    while bit:  # Square and multiply, along the bits of m.
        if m & bit:
            for k in range(len(lengths)):
                power[k] *= power[k] * larger(lengths[k] * scale, floor)
        else:
            for k in range(len(lengths)):
                power[k] *= power[k]
        bit //= 2
    return (_total(power) / len(lengths)) ** (1.0 / m) / scale
