"""Hypervolume: exact where that is quick, else a seeded estimate with its standard error."""

from __future__ import annotations  # So that `help` shows types as they are written.

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pymoo_r2hca._arrays.checks import check_corner, check_flag, check_memory, check_points
from pymoo_r2hca._arrays.kernels.dominance import front_numbers
from pymoo_r2hca._rays.directions import check_seed
from pymoo_r2hca._volume.estimate import estimate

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
    """The volume that F's rows dominate below `ref_point`, in F's units.

    It is exact for few objectives or few rows, and otherwise an estimate that aims to be within
    0.2%. With thousands of rows on an inverted front in over ten objectives, it can take minutes
    and may stop short of that. `return_error` shows the error that it reached.

    Args:
        F: n×m objective values, all minimised. Non-finite rows add nothing.
        ref_point: One number or m.
        return_error: Return the volume and its standard error, which is 0 if it is exact.
        seed: For the estimate's samples.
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
    F: np.ndarray, ref: Any, seed: int, n_samples: int, error: float = np.inf
) -> tuple[float, float]:
    """The same for finite rows, with its standard error. The last arguments are `estimate`'s."""
    from pymoo.indicators.hv import HV

    F = F[(ref > F).all(axis=1)]
    if not len(F):
        return 0.0, 0.0
    if _is_quick(*F.shape):
        return float(HV(ref_point=np.full(F.shape[1], ref))(F)), 0.0
    return estimate(ref - F, seed, n_samples, error)


def _is_quick(n: int, m: int) -> bool:
    return m <= 4 or n <= _MOST_EXACT.get(m, 12 if m <= 31 else 0)
