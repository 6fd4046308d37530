"""Estimating noisy values from those of nearby designs, with a Gaussian process."""

import numpy as np
from scipy.linalg import eigh
from scipy.spatial.distance import cdist

from pymoo_r2hca._arrays.kernels.scale import min_max

_LENGTH = 1.3  # times the designs' root mean square distance
_NUGGETS = np.logspace(-6, 1, 15)
_BENEFIT = 2  # The noise is known from few repeats, and too little smoothing costs more.


def smooth(X: np.ndarray, F: np.ndarray, counts: np.ndarray, noise: np.ndarray) -> np.ndarray:
    """Move each row of F, a mean of `counts` evaluations, towards what all the rows predict.

    `noise` is each column's standard deviation, or infinity if unknown. A smooth fit cannot tell
    noise from ruggedness, so a row moves only by the part of its residual that noise explains.
    """
    distances = cdist(X, X)
    typical = np.sqrt((distances**2).mean())
    if not typical:
        return F
    r, weights = distances * (5**0.5 / (_LENGTH * typical)), np.sqrt(counts)[:, None]
    matern = (1 + r + r * r / 3) * np.exp(-r)
    spectrum, basis = eigh(matern * weights * weights.T, driver="evd")
    variances = np.maximum(spectrum, 0) + _NUGGETS[:, None]

    scaled, half_range = min_max(F), F.max(axis=0) / 2 - F.min(axis=0) / 2
    parts = basis.T @ ((scaled - scaled.mean(axis=0)) * weights)
    # Each column takes the nugget of greatest marginal likelihood.
    amplitudes = np.maximum(1 / variances @ parts**2 / len(F), 1e-200)
    best = (np.log(amplitudes) + np.log(variances).mean(axis=1, keepdims=True)).argmin(axis=0)
    residuals = basis @ (parts * _NUGGETS[best] / variances[best].T) / weights
    unexplained = _NUGGETS[best] * amplitudes[best, np.arange(len(best))]

    with np.errstate(over="ignore"):
        relative = noise / 2 / np.where(half_range > 0, half_range, 1)
        share = np.minimum(_BENEFIT * relative**2 / unexplained, 1)
    return F - 2 * residuals * share * half_range
