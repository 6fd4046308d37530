"""Results that are so much better than the others that they may be glitches."""

import numpy as np

from pymoo_r2hca._constants import noise
from pymoo_r2hca._indicators.front_kernels import min_max, non_dominated
from pymoo_r2hca._indicators.tails import with_zeros_near

_ENOUGH = 10  # results. Among fewer, one is often far ahead by chance.


def suspect(F: np.ndarray, lead: float, most: int) -> np.ndarray:
    """Return which rows are `astonishing`, or `far_ahead` in some objective."""
    return astonishing(F) | far_ahead(F, lead, most).any(axis=1)


def most_dominant(F: np.ndarray) -> np.ndarray:
    """Return the rows in the order of their mean scaled objective, best first."""
    return min_max(F).sum(axis=1).argsort(kind="stable")


def astonishing(F: np.ndarray) -> np.ndarray:
    """Return which rows have a result that dominates nearly the whole front of the others."""
    if not len(F):
        return np.zeros(0, bool)
    best = F[most_dominant(F)[0]]
    is_best = (best == F).all(axis=1)
    if (best <= F).all(axis=1).mean() < noise.ASTONISHING_SHARE / 2:  # This spares most sorting.
        return is_best & False
    front = F[~is_best][non_dominated(F[~is_best], repeats=False)]
    n_dominated = np.count_nonzero((best <= front).all(axis=1))
    return is_best & (
        n_dominated >= max(noise.ASTONISHING_SHARE * len(front), noise.ASTONISHING_FRONT)
    )


def far_ahead(F: np.ndarray, lead: float, most: int | None = None) -> np.ndarray:
    """Return which values are below the rest of their column, by `lead` times the rest's range.

    Two equal glitches would hide each other, so several values may lead together. They may be a
    tenth of the rows, but no more than `most`.
    """
    if len(F) < _ENOUGH:
        return np.zeros(F.shape, bool)
    F = with_zeros_near(F) / 2  # A range must not overflow.
    ordered = np.sort(F, axis=0)
    most = min(most or len(F), len(F) // _ENOUGH)
    leaders, followers = ordered[:most], ordered[1 : most + 1]
    ranges = ordered[-1] - followers
    is_far = (followers - leaders) / lead > ranges
    if not is_far.any():
        return np.zeros(F.shape, bool)
    # The leaders are those below the lowest gap. If the rest are all equal, no gap is large.
    return np.fmin.reduce(np.where(is_far & (ranges > 0), leaders, np.nan)) >= F
