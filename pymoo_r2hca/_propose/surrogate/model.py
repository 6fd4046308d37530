"""A Gaussian process for one output."""

from typing import NamedTuple

import numpy as np
from scipy.linalg import blas, lapack

from pymoo_r2hca._propose.surrogate.covariance import Additive, Covariance

_LARGEST = np.finfo(float).max


class Output(NamedTuple):
    """The values of an objective or a constraint, and the rows of the inputs that have them."""

    rows: np.ndarray
    values: np.ndarray

    def varies(self) -> bool:
        return bool(np.ptp(self.values / 2))


class Warp(NamedTuple):
    """A logarithm of the distance from `origin`, for outputs with a long tail on the far side.

    The values' range becomes 0 to log(1 + `stretch`), so a small stretch is nearly linear. On the
    other side of the origin it goes on as a straight line.
    """

    origin: float
    half_range: float  # It is signed. Lengths are halved, so that none overflows.
    stretch: float

    def apply(self, y: np.ndarray) -> np.ndarray:
        z = (y / 2 - self.origin / 2) / self.half_range * self.stretch
        return np.minimum(z, 0) + np.log1p(np.maximum(z, 0))

    def undo(self, t: np.ndarray) -> np.ndarray:
        with np.errstate(over="ignore"):
            z = np.minimum(t, 0) + np.expm1(np.maximum(t, 0))
            y = 2 * (self.origin / 2 + z / self.stretch * self.half_range)
        return y.clip(-_LARGEST, _LARGEST)


class Model:
    """Predicts an output that varies. `additive` is that of the inputs X among themselves."""

    def __init__(
        self, X: np.ndarray, additive: Additive, output: Output, covariance: Covariance, warp: Warp
    ) -> None:
        self._covariance, self._warp = covariance, warp
        self._rows = rows = slice(None) if len(output.rows) == len(X) else output.rows
        self._X, t = X[rows], warp.apply(output.values)
        smooth = covariance.smooth(self._X, self._X)
        factor = covariance.factor(smooth, additive.between[:, rows][:, :, rows])
        self._whitening = lapack.dtrtri(factor, lower=1, overwrite_c=1)[0]
        self._mean = t.mean()
        white = self._whitening @ (t - self._mean)
        self._loads, self._amplitude = white @ self._whitening, white @ white / len(t)

    def __call__(self, X: np.ndarray, additive: Additive) -> np.ndarray:
        """For each row, the median between the values that lie one deviation below and above it.

        `additive` is that of these rows against the fitted inputs. The result is 3×n.
        """
        covariance = self._covariance
        smooth = covariance.smooth(X, self._X)
        between = covariance.whole(smooth, additive.between[:, :, self._rows])
        mean = self._mean + between @ self._loads
        white = blas.dtrmm(1.0, self._whitening, between.T, lower=1, overwrite_b=1)
        prior = covariance.whole(np.ones(len(X)), additive.own)
        variance = self._amplitude * np.maximum(prior - np.einsum("ij,ij->j", white, white), 0)
        return np.sort(self._warp.undo(mean + np.outer([-1, 0, 1], np.sqrt(variance))), axis=0)
