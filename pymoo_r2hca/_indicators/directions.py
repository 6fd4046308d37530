"""Ray directions: vectors with positive entries."""

from functools import cache, lru_cache
from math import comb, exp, lgamma, log, pi, sqrt
from numbers import Number
from typing import Any

import numpy as np
import scipy  # It loads `stats`, which is slow to import, only on first use.

from pymoo_r2hca._checks import as_floats, check_count
from pymoo_r2hca._constants import default

# A ray along a face would never be blocked in that objective, and its inverse would be infinite.
_FLOOR = 1e-6


def check_directions(directions: object, n_obj: int | None = None) -> int | np.ndarray:
    """Return a count, or a K×m float64 copy."""
    if isinstance(directions, Number):
        return check_count("directions", directions)
    rows = as_floats("directions", directions)
    if rows.ndim != 2 or not len(rows) or rows.shape[1] < 2 or n_obj not in (None, rows.shape[1]):
        raise ValueError(
            f"directions must be a count, or an array with a row per direction and "
            f"{n_obj or 'm'} columns, one per objective, not shape {rows.shape}."
        )
    if not np.isfinite(rows).all() or (rows < 0).any():
        raise ValueError("directions must be finite and not negative: take absolute values.")
    if not rows.any(axis=1).all():
        raise ValueError("directions has a row of zeros, which points nowhere: remove it.")
    return rows


def check_seed(seed: Any) -> int:
    """Return an int for any seed that NumPy takes."""
    try:
        return int(np.random.default_rng(seed).integers(2**63))
    except (TypeError, ValueError):
        raise ValueError(
            f"seed must be a non-negative whole number, a Generator or None, not {seed!r}."
        ) from None


def count_of(directions: int | np.ndarray) -> int:
    return directions if isinstance(directions, int) else len(directions)


def default_count(n_obj: int, progress: float) -> int:
    """Return few rays while the population converges, then many. There are fewer as m grows."""
    late = min(max(round(80 / n_obj), 4), 16)
    return 64 * (late if progress >= default.PLACEMENT_FROM else max(late // 8, 1))


def ray_directions(
    directions: int | np.ndarray, n_obj: int, seed: int, sobol: bool = True
) -> np.ndarray:
    """Return the given rows at length 1, or draw that many. Without `sobol` they are uniform."""
    if isinstance(directions, int):
        return (_weighted if sobol else _uniform)(directions, n_obj, seed)
    return _normalise(directions)


def volume_directions(directions: int | np.ndarray, n_obj: int, seed: int) -> np.ndarray:
    """Return directions of such lengths that the mean of (ray length)^m is a volume."""
    if isinstance(directions, int):
        return _weighted(directions, n_obj, seed)
    # The volume of the unit ball's positive part, in logarithms.
    ball = n_obj / 2 * log(pi / 4) - lgamma(n_obj / 2 + 1)
    return _normalise(directions) * exp(-ball / n_obj)


@lru_cache(maxsize=4)
def _uniform(count: int, n_obj: int, seed: int) -> np.ndarray:
    """Return the paper's directions, which are independent and uniform over the sphere."""
    return _normalise(np.abs(np.random.default_rng(seed).standard_normal((count, n_obj))))


@lru_cache(maxsize=4)
def _weighted(count: int, n_obj: int, seed: int) -> np.ndarray:
    """Return Sobol points on the far faces of the unit cube, crowded towards small entries.

    What a member alone dominates is mostly thin slabs along the faces of its box, which uniform
    rays miss. Each free entry x has density a·x^(a-1). Stretching a direction by the m-th root of
    its density weights its ray by the inverse, so the estimate stays unbiased at no cost.
    """
    sobol = scipy.stats.qmc.Sobol(n_obj, seed=np.random.default_rng(seed))
    cube = sobol.random_base2((count - 1).bit_length())[:count]
    # Nearer to uniform as m grows, or a few weights would swamp the rest.
    a = 1 - 0.9 / sqrt(n_obj)
    free = np.maximum(cube[:, 1:] ** (1 / a), 1e-12)
    rows = np.ones((count, n_obj))
    face = (cube[:, :1] * n_obj).astype(int)  # In each row, this entry stays at 1.
    rows[np.arange(n_obj) != face] = free.ravel()
    return rows * np.exp(np.log(a * free ** (a - 1)).sum(axis=1, keepdims=True) / n_obj)


def _normalise(rows: np.ndarray) -> np.ndarray:
    rows = rows / rows.max(axis=1, keepdims=True)  # The norm could overflow otherwise.
    return np.maximum(rows / np.linalg.norm(rows, axis=1, keepdims=True), _FLOOR)


@cache
def lattice_divisions(pop_size: int, n_obj: int) -> int:
    """Return the paper's H: the divisions of the finest lattice with at most `pop_size` points."""
    divisions = 1
    while n_obj > 1 and comb(divisions + n_obj, n_obj - 1) <= pop_size:
        divisions += 1
    return divisions


def paper_ref_point(pop_size: int, n_obj: int) -> float:
    """Return 1 + 1/H, at which the points of an even lattice all contribute about the same."""
    return 1 + 1 / lattice_divisions(pop_size, n_obj)
