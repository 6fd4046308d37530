"""Ray directions: unit vectors with positive entries."""

from functools import lru_cache
from numbers import Number
from typing import Any

import numpy as np
from scipy.special import ndtri

from pymoo_r2hca._checks import as_floats, check_count

# A ray along a face would never be blocked in that objective, and its inverse would be infinite.
_FLOOR = 1e-6


def check_directions(directions: Any, n_obj: int | None = None) -> int | np.ndarray:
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


def count_of(directions: int | np.ndarray) -> int:
    return directions if isinstance(directions, int) else len(directions)


def unit_directions(
    directions: int | np.ndarray, n_obj: int, seed: int, sobol: bool = True
) -> np.ndarray:
    """Normalise the given rows, or draw that many, uniformly over the sphere's positive part."""
    if isinstance(directions, int):
        return _draw(directions, n_obj, seed, sobol)
    return _normalise(directions)


@lru_cache(maxsize=4)
def _draw(count: int, n_obj: int, seed: int, sobol: bool) -> np.ndarray:
    rng = np.random.default_rng(seed)
    if not sobol:
        return _normalise(np.abs(rng.standard_normal((count, n_obj))))
    from scipy.stats import qmc  # Slow to import.

    cube = qmc.Sobol(n_obj, seed=rng).random_base2((count - 1).bit_length())[:count]
    return _normalise(ndtri((1 + cube) / 2) + 1e-300)


def _normalise(rows: np.ndarray) -> np.ndarray:
    rows = rows / rows.max(axis=1, keepdims=True)  # The norm could overflow otherwise.
    return np.maximum(rows / np.linalg.norm(rows, axis=1, keepdims=True), _FLOOR)
