"""Hypervolume: exact where that is quick, and otherwise a seeded estimate with its error."""

from __future__ import annotations  # So that `help` shows types as they are written.

from functools import lru_cache, partial
from typing import Any

import moocore
import numpy as np
import scipy  # It loads `stats`, which is slow to import, only on first use.
from numpy.typing import ArrayLike

from pymoo_r2hca._checks import check_corner, check_flag, check_memory, check_points
from pymoo_r2hca._indicators.directions import check_seed
from pymoo_r2hca._indicators.front_kernels import front_numbers
from pymoo_r2hca._indicators.jit import kernel
from pymoo_r2hca._indicators.lane_kernels import count_bits, lowest_bit

# Sampling the union of boxes that share a corner at the origin.
#
# Which boxes hold a sample is the AND of one bit set per axis, found from the sample's rank there.

_CELLS = 4096


@kernel
def index_boxes(sides: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return look-up tables for n×m `sides` in (0, 1].

    `edges[d]` is axis d sorted, `guide[d, c]` counts the edges below cell c, and `masks[w, d, r]`
    is word w of the set of boxes whose edge has rank r or more.
    """
    n, m = sides.shape
    edges = np.full((m, n + 1), np.inf)
    guide = np.empty((m, _CELLS), np.uint32)
    masks = np.zeros(((n + 63) // 64, m, n + 1), np.uint64)
    for d in range(m):
        order = np.argsort(sides[:, d])
        for rank in range(n - 1, -1, -1):
            box = order[rank]
            edges[d, rank] = sides[box, d]
            for word in range(len(masks)):
                masks[word, d, rank] = masks[word, d, rank + 1]
            masks[box // 64, d, rank] |= np.uint64(1) << np.uint64(box % 64)
        rank = 0
        for cell in range(_CELLS):
            while edges[d, rank] < cell / _CELLS:
                rank += 1
            guide[d, cell] = rank
    return edges, guide, masks


@kernel
def _holders(
    index: tuple, draws: np.ndarray, shift: np.ndarray, sides: np.ndarray, start: int, stop: int
) -> np.ndarray:
    """Return, as bits, the boxes that hold each sample from `start` to `stop`.

    The samples are first stretched to fill a box with these `sides`.
    """
    edges, guide, masks = index
    held = np.full((len(masks), stop - start), ~np.uint64(0))
    ranks = np.empty(stop - start, np.uint32)
    for d in range(len(sides)):
        row, edge, first = draws[d, start:stop], edges[d], guide[d]
        step, flip = sides[d] / 2.0**32, shift[d]
        for s in range(len(row)):
            y = np.uint32(row[s] ^ flip) * step
            rank = first[np.uint32(y * _CELLS)]
            while edge[rank] < y:
                rank = np.uint32(rank + 1)
            ranks[s] = rank
        for word in range(len(masks)):
            bits, mask = held[word], masks[word, d]
            for s in range(len(row)):
                bits[s] &= mask[ranks[s]]
    return held


@kernel
def sample_cube(index: tuple, sides: np.ndarray, draws: np.ndarray, shift: np.ndarray) -> float:
    """Return the union's volume, from samples of the cube. The last axis is integrated exactly.

    `sides` must be sorted by falling last column. `draws` is m×samples of 32-bit fractions, and
    `shift` is XORed onto them.
    """
    total, whole = 0.0, np.ones(sides.shape[1] - 1)
    for start in range(0, draws.shape[1], 1024):
        held = _holders(index, draws, shift, whole, start, min(start + 1024, draws.shape[1]))
        for s in range(held.shape[1]):
            for word in range(len(held)):
                bits = held[word, s]
                if bits:
                    total += sides[64 * word + lowest_bit(bits), -1]  # That box is the tallest.
                    break
    return total / draws.shape[1]


@kernel
def sample_boxes(
    index: tuple, sides: np.ndarray, draws: np.ndarray, shift: np.ndarray, ends: np.ndarray
) -> float:
    """Return Karp and Luby's estimate of the union's volume over the sum of the boxes' volumes.

    Box i takes the samples from `ends[i - 1]` to `ends[i]`. Each counts as one over the number of
    boxes that hold it.
    """
    total, start = 0.0, 0
    for box in range(len(sides)):
        held = _holders(index, draws, shift, sides[box], start, ends[box])
        for s in range(held.shape[1]):
            count = np.uint64(0)
            for word in range(len(held)):
                count += count_bits(held[word, s])
            total += 1 / count
        start = ends[box]
    return total / draws.shape[1]


_MOST_SHIFTS = 1024
_RAYS = 2**16  # With fewer, moocore's estimate has a bias of 0.1%.
_RAY_COST = 4  # One of its rays takes as long as so many of our samples.
_TRIAL_SAMPLES = 1024
_TRIAL_REPEATS = 12


@lru_cache(maxsize=8)
def _sobol(n_obj: int, n_samples: int) -> np.ndarray:
    points = scipy.stats.qmc.Sobol(n_obj, seed=0).random(n_samples)
    return np.ascontiguousarray((points.T * 2**32).astype(np.uint32))


def estimate(
    sides: np.ndarray, seed: int, n_samples: int, error: float = np.inf
) -> tuple[float, float]:
    """Estimate a union of boxes from the origin, from 16 shifts of `n_samples` Sobol points.

    More shifts follow until the standard error is at most `error` times the volume.

    Sampling the enclosing box suits regular fronts, which nearly fill it. Inverted fronts fill
    about a millionth at 15 objectives, so there we sample the points' own boxes. A short trial,
    which is then discarded, picks the way that varies less.
    """
    m = sides.shape[1]
    extent = sides.max(axis=0)
    sides = np.ascontiguousarray((sides / extent)[np.argsort(-sides[:, -1], kind="stable")])
    volumes = np.cumsum(sides.prod(axis=1))
    if volumes[-1] == 0:
        return 0.0, 0.0
    index = index_boxes(sides)
    rng = np.random.default_rng(seed)

    def sample(own_boxes: bool, size: int, repeats: int) -> np.ndarray:
        draws, values = _sobol(m, size), []
        for shift in rng.integers(2**32, size=(repeats, m), dtype=np.uint32):
            if own_boxes:
                ends = (volumes / volumes[-1] * size + rng.random()).astype(np.int64).clip(max=size)
                values.append(volumes[-1] * sample_boxes(index, sides, draws, shift, ends))
            else:
                values.append(sample_cube(index, sides, draws, shift))
        return np.array(values)

    boxes, cube = (sample(way, _TRIAL_SAMPLES, _TRIAL_REPEATS) for way in (True, False))
    # With hardly any hits, the cube's trial says nothing about its variance.
    own_boxes = bool(boxes.mean() < 0.01 or boxes.std() < cube.std())
    more = partial(sample, own_boxes, n_samples, 16)
    values = more()
    # Thousands of boxes overlap so much that on inverted fronts rays may do better.
    if _error(values) > error * values.mean() and len(sides) > 1000 and m <= 31:
        by_rays = _by_rays(sides, rng)
        if _RAY_COST * _RAYS * by_rays.var() < n_samples * values.var():
            more = partial(_by_rays, sides, rng)
            values = by_rays
    while _error(values) > error * values.mean() and len(values) < _MOST_SHIFTS:
        values = np.append(values, more())
    return float(values.mean() * extent.prod()), float(_error(values) * extent.prod())


def _by_rays(sides: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Return moocore's estimates. Its rays are fixed, so the axes are shuffled and stretched."""
    m = sides.shape[1]
    values = []
    for stretch in np.exp(rng.uniform(-0.1, 0.1, (12, m))):
        points = -sides[:, rng.permutation(m)] * stretch
        values.append(moocore.hv_approx(points, 0, nsamples=_RAYS) / stretch.prod())
    return np.array(values)


def _error(values: np.ndarray) -> float:
    return values.std(ddof=1) / np.sqrt(len(values))


# The most points whose exact hypervolume takes some tens of milliseconds, by objectives.
_MOST_EXACT = {5: 1000, 6: 200, 7: 60, 8: 30}
_ERROR = 0.0004  # So 0.2% is five standard errors.


def hypervolume(
    F: ArrayLike,
    ref_point: ArrayLike,
    *,
    return_error: bool = False,
    seed: int | np.random.Generator | None = 0,
) -> Any:
    """Return the volume that F's rows dominate below `ref_point`, in F's units.

    It is exact up to four objectives, and for up to 1,000, 200, 60 and 30 rows at five to eight.
    Otherwise it is an estimate that aims to be within 0.2%, and needs m·n²/8 bytes. With thousands
    of rows on an inverted front in over ten objectives, it can take minutes and be less accurate.

    Args:
        F: n×m objective values, all minimised. Rows that are not finite, or not strictly below
            `ref_point`, add nothing.
        ref_point: One number for all objectives, or one for each.
        return_error: Also return the standard error, which is 0 if the volume is exact.
        seed: The seed of the estimate's samples. With None they differ from call to call.

    Returns:
        The volume as a float or, with `return_error`, a pair of the volume and its error.

    Raises:
        TypeError, ValueError: If an argument has the wrong kind or shape, if F has fewer than two
            objectives, or if the work would need more than 4 GB.

    Example:
        >>> from pymoo_r2hca import hypervolume
        >>> hypervolume([[1, 4], [2, 2], [4, 1]], ref_point=5)
        11.0
    """
    F = check_points(F)
    corner, seed = check_corner(ref_point, F.shape[1]), check_seed(seed)
    check_flag("return_error", return_error)
    F = F[(np.isfinite(F) & (corner > F)).all(axis=1)]
    if not _is_quick(*F.shape):
        F = np.unique(F, axis=0)
        F = F[front_numbers(F) == 0]
        size = F.size * len(F) / 8
        check_memory(f"F with {len(F)} non-dominated rows", size, "Thin it with select_subset.")
    found = volume(F, corner, seed, 2**14, _ERROR)
    return found if return_error else found[0]


def volume(
    F: np.ndarray, ref: np.ndarray | float, seed: int, n_samples: int, error: float = np.inf
) -> tuple[float, float]:
    """Return the hypervolume of finite rows and its standard error, which is 0 if exact."""
    from pymoo.indicators.hv import HV

    F = F[(ref > F).all(axis=1)]
    if not len(F):
        return 0.0, 0.0
    if _is_quick(*F.shape):
        return float(HV(ref_point=np.full(F.shape[1], ref))(F)), 0.0
    return estimate(ref - F, seed, n_samples, error)


def _is_quick(n: int, m: int) -> bool:
    """Return whether the exact volume of n points is quick. moocore takes up to 31 objectives."""
    return m <= 4 or n <= _MOST_EXACT.get(m, 12 if m <= 31 else 0)
