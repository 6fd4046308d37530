"""Mapping objectives onto [0, 1]. A power-of-two factor on any of them changes nothing."""

import numpy as np

from pymoo_r2hca._arrays.kernels.dominance import covered
from pymoo_r2hca._arrays.kernels.jit import kernel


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
    """Each column's least and greatest value."""
    low, high = np.empty(F.shape[1]), np.empty(F.shape[1])
    for j in range(F.shape[1]):
        least, most = np.inf, -np.inf
        for s in range(len(F)):
            least, most = min(least, F[s, j]), max(most, F[s, j])
        low[j], high[j] = least, most
    return low, high


@kernel
def unmatched(points: np.ndarray, by: np.ndarray, tolerance: float) -> np.ndarray:
    """Which points beat each row of `by` in some objective, by this share of those rows' range."""
    low, slack = ends(by)
    for j in range(len(low)):
        slack[j] = 2 * tolerance * (slack[j] / 2 - low[j] / 2)
    found = covered(by, points, slack)
    for s in range(len(found)):
        found[s] = not found[s]
    return found


def min_max(F: np.ndarray) -> np.ndarray:
    """Scale each column to [0, 1]; a constant one becomes 0."""
    return rescale(F, *ends(F))
