"""A Gaussian process for one output, whose inputs lie in the unit cube.

Its covariance is a smooth function of all inputs, plus additive parts: a slope, a curvature and a
short-range term in each input.
"""

from typing import NamedTuple

import numpy as np
import scipy  # It loads its parts on first use, which spares every worker a slow import.

from pymoo_r2hca._constants import noise, surrogate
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
_BASIS_JITTER = 1e-7  # Does that for a basis, which has no noise, as a share of its variance.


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

    def allows_a_model(self) -> bool:
        return len(self.values) >= surrogate.FEWEST_ROWS and np.ptp(self.values / 2) > 0

    def mean(self) -> float:
        """Return the mean, which is exact if all values are equal, and NaN if there are none."""
        if not len(self.values):
            return np.nan
        return self.values[0] + (self.values - self.values[0]).mean()

    def deviation(self) -> float:
        """Return the standard deviation, without the squares that might overflow."""
        return np.hypot.reduce(self.values - self.mean()) / max(len(self.values) - 1, 1) ** 0.5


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


class Latent(NamedTuple):
    """A process's belief about some designs, on the scale of its warp."""

    mean: np.ndarray
    variance: np.ndarray  # That of the mean.
    residual: np.ndarray  # The further variance of what a sparse process cannot represent.


class Process:
    """The exact posterior. `additive` is that of the inputs X among themselves."""

    def __init__(
        self, X: np.ndarray, additive: Additive, output: Output, covariance: Covariance, warp: Warp
    ) -> None:
        self.covariance, self.warp = covariance, warp
        self._rows = rows = slice(None) if len(output.rows) == len(X) else output.rows
        self._X = X[rows]
        self._whitening = _whitening(self._X, additive.between[:, rows][:, :, rows], covariance)
        t = warp.apply(output.values)
        self._mean = t.mean()
        white = self._whitening @ (t - self._mean)
        self._loads, self.amplitude = white @ self._whitening, white @ white / len(t)

    def __call__(self, X: np.ndarray, additive: Additive) -> Latent:
        """Predict at the inputs X. `additive` is that of those against the fitted inputs."""
        smooth = self.covariance.smooth(X, self._X)
        between = self.covariance.whole(smooth, additive.between[:, :, self._rows])
        mean = self._mean + between @ self._loads
        _, left = _whitened(self._whitening, between, additive, self.covariance)
        return Latent(mean, self.amplitude * left, np.zeros(len(X)))


class SparseProcess:
    """Snelson and Ghahramani's approximation, FITC, whose cost is linear in the rows.

    It represents the output by its values at a `basis` of inputs, and can take in more rows at any
    time. `additive` is that of the basis among itself, and `typical` holds some of the values.
    """

    def __init__(
        self,
        basis: np.ndarray,
        additive: Additive,
        typical: Output,
        covariance: Covariance,
        warp: Warp,
    ) -> None:
        self.covariance, self.warp, self._basis = covariance, warp, basis
        noiseless = covariance._replace(noise=_BASIS_JITTER * (1 + covariance.variances.sum()))
        self._whitening = _whitening(basis, additive.between, noiseless)
        self._mean = warp.apply(typical.values).mean()
        # These are the sums of a linear regression on the whitened covariances with the basis.
        self._precision, self._projection = np.eye(len(basis)), np.zeros(len(basis))
        self._squares, self._count = 0.0, 0

    def _features(self, X: np.ndarray, additive: Additive) -> tuple[np.ndarray, np.ndarray]:
        """Return the designs' whitened covariances with the basis, and their residual variances."""
        between = self.covariance.whole(self.covariance.smooth(X, self._basis), additive.between)
        return _whitened(self._whitening, between, additive, self.covariance)

    def add(self, X: np.ndarray, additive: Additive, values: np.ndarray) -> None:
        """Take in the values at the inputs X. Those that are NaN count for nothing."""
        features, residual = self._features(X, additive)
        known = ~np.isnan(values)
        weights = known / np.sqrt(residual + self.covariance.noise + _JITTER)
        t = np.where(known, self.warp.apply(values) - self._mean, 0) * weights
        features *= weights
        self._precision += features @ features.T
        self._factor = scipy.linalg.lapack.dpotrf(self._precision, lower=1)[0]
        self._count += int(known.sum())
        before = self._projection, self._squares
        self._solve(*before, features, t)
        # Outliers are pulled in towards the fit, as in Huber's regression, and it is solved again.
        fitted, reach = self._loads @ features, noise.OUTLIER * self.amplitude**0.5
        if (abs(t - fitted) > reach).any():
            self._solve(*before, features, t.clip(fitted - reach, fitted + reach))

    def _solve(
        self, projection: np.ndarray, squares: float, features: np.ndarray, t: np.ndarray
    ) -> None:
        """Add the rows with the weighted values t to these earlier sums, and fit to them all."""
        self._projection, self._squares = projection + features @ t, squares + t @ t
        self._loads = scipy.linalg.lapack.dpotrs(self._factor, self._projection, lower=1)[0]
        unexplained = max(self._squares - self._projection @ self._loads, 1e-12 * self._squares)
        self.amplitude = unexplained / max(self._count, 1)

    def __call__(self, X: np.ndarray, additive: Additive) -> Latent:
        """Predict at the inputs X. `additive` is that of those against the basis."""
        features, residual = self._features(X, additive)
        mean = self._mean + self._loads @ features
        white = scipy.linalg.blas.dtrsm(1.0, self._factor, features, lower=1, overwrite_b=1)
        variance = np.einsum("ij,ij->j", white, white)
        return Latent(mean, self.amplitude * variance, self.amplitude * residual)


def _whitening(X: np.ndarray, additive: np.ndarray, covariance: Covariance) -> np.ndarray:
    """Return the inverse of the Cholesky factor of the covariance among the inputs X."""
    factor = covariance.factor(covariance.smooth(X, X), additive)
    return scipy.linalg.lapack.dtrtri(factor, lower=1, overwrite_c=1)[0]


def _whitened(
    whitening: np.ndarray, between: np.ndarray, additive: Additive, covariance: Covariance
) -> tuple[np.ndarray, np.ndarray]:
    """Return a column of whitened covariances for each design, and the variance that they leave."""
    white = scipy.linalg.blas.dtrmm(1.0, whitening, between.T, lower=1, overwrite_b=1)
    prior = covariance.whole(np.ones(len(between)), additive.own)
    return white, np.maximum(prior - np.einsum("ij,ij->j", white, white), 0)
