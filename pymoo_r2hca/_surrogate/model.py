"""A Gaussian process for one output, whose inputs lie in the unit cube.

Its covariance is a smooth function of all inputs, plus additive parts: a slope, a curvature and a
short-range term in each input.
"""

from typing import NamedTuple

import numpy as np
import scipy  # It loads its parts on first use, which spares every worker a slow import.

from pymoo_r2hca._constants import surrogate
from pymoo_r2hca._indicators.jit import kernel
from pymoo_r2hca._indicators.lane_kernels import larger


@kernel
def inverse_multiquadric(points: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """Return one over the root of 1 plus the squared distance, for each point and column."""
    found = np.ones((len(points), columns.shape[1]))
    for s in range(len(points)):
        row = found[s]
        for j in range(len(columns)):
            value, column = points[s, j], columns[j]
            for a in range(len(row)):
                row[a] += (column[a] - value) ** 2
        for a in range(len(row)):
            row[a] = 1 / np.sqrt(row[a])
    return found


@kernel
def additive_triangles(points: np.ndarray, columns: np.ndarray, reach: float) -> np.ndarray:
    """Return the inputs' mean of a triangle, which is 1 at equal values and 0 from `reach` on."""
    found = np.zeros((len(points), columns.shape[1]))
    slope, share = 1 / reach, 1 / len(columns)
    for s in range(len(points)):
        row = found[s]
        for j in range(len(columns)):
            value, column = points[s, j], columns[j]
            for a in range(len(row)):
                row[a] += share * larger(1 - slope * abs(column[a] - value), 0.0)
    return found


_JITTER = 1e-8  # Keeps the equations solvable whatever the designs are.


class Additive(NamedTuple):
    """The additive parts' covariances, which all outputs share, each with a variance of its own."""

    between: np.ndarray  # 3×a×b, for a designs against b others
    own: np.ndarray  # 3×a, for each of the former with itself

    @classmethod
    def of(cls, A: np.ndarray, B: np.ndarray) -> "Additive":
        pairs = list(zip(_polynomials(A), _polynomials(B), strict=True))
        short = additive_triangles(
            np.ascontiguousarray(A), np.ascontiguousarray(B.T), surrogate.SHORT_RANGE
        )
        own = [*((a * a).sum(axis=1) for a, _ in pairs), np.ones(len(A))]
        return cls(np.array([*(a @ b.T for a, b in pairs), short]), np.array(own))


def _polynomials(X: np.ndarray) -> list[np.ndarray]:
    """Return the terms of the slopes, and those of the curvatures.

    Each has its sum as a further term. The inputs' coefficients thus have a common part, which
    can be learnt from far fewer designs than there are inputs.
    """
    z = 2 * X - 1
    terms = z, z * z - 1 / 3
    return [np.column_stack([it, it.sum(axis=1)]) / np.sqrt(X.shape[1]) for it in terms]


class Covariance(NamedTuple):
    """The covariance of one output's model. Its variances are multiples of the smooth part's."""

    weights: np.ndarray  # the inverse of a length scale for each input
    noise: float
    variances: np.ndarray  # of the additive parts

    def smooth(self, A: np.ndarray, B: np.ndarray) -> np.ndarray:
        rows, columns = A * self.weights, (B * self.weights).T
        return inverse_multiquadric(np.ascontiguousarray(rows), np.ascontiguousarray(columns))

    def whole(self, smooth: np.ndarray, additive: np.ndarray) -> np.ndarray:
        """Return the sum of the parts, and 1 for the unknown mean."""
        total = (self.variances @ additive.reshape(len(additive), -1)).reshape(smooth.shape)
        total += smooth
        total += 1
        return total

    def factor(self, smooth: np.ndarray, additive: np.ndarray) -> np.ndarray:
        """Return the lower Cholesky factor of the covariance among evaluated designs."""
        total = self.whole(smooth, additive)
        total.flat[:: len(total) + 1] += self.noise + _JITTER
        return scipy.linalg.cholesky(total.T, lower=True, overwrite_a=True, check_finite=False)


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
        self._whitening = scipy.linalg.lapack.dtrtri(factor, lower=1, overwrite_c=1)[0]
        self._mean = t.mean()
        white = self._whitening @ (t - self._mean)
        self._loads, self._amplitude = white @ self._whitening, white @ white / len(t)

    def __call__(self, X: np.ndarray, additive: Additive) -> np.ndarray:
        """Return each row's predicted median, between the values one deviation below and above.

        `additive` is that of these rows against the fitted inputs. The result is 3×n.
        """
        covariance = self._covariance
        smooth = covariance.smooth(X, self._X)
        between = covariance.whole(smooth, additive.between[:, :, self._rows])
        mean = self._mean + between @ self._loads
        white = scipy.linalg.blas.dtrmm(1.0, self._whitening, between.T, lower=1, overwrite_b=1)
        prior = covariance.whole(np.ones(len(X)), additive.own)
        variance = self._amplitude * np.maximum(prior - np.einsum("ij,ij->j", white, white), 0)
        return np.sort(self._warp.undo(mean + np.outer([-1, 0, 1], np.sqrt(variance))), axis=0)
