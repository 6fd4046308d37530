"""The covariance of the Gaussian processes: a smooth function of all inputs, and additive parts.

The additive parts are a slope, a curvature and a short-range term in each input. Inputs lie in the
unit cube.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import cholesky

from pymoo_r2hca._propose.surrogate.model_kernels import additive_triangles, inverse_multiquadric

_JITTER = 1e-8  # Keeps the equations solvable whatever the designs are.
# On a rugged problem this term learns which values of a variable are good, as crossover does.
_REACH = 0.05


class Additive(NamedTuple):
    """The additive parts' covariances, which all outputs share, each with a variance of its own."""

    between: np.ndarray  # 3×a×b, for a designs against b others
    own: np.ndarray  # 3×a, for each of the former with itself

    @classmethod
    def of(cls, A: np.ndarray, B: np.ndarray) -> "Additive":
        pairs = list(zip(_polynomials(A), _polynomials(B), strict=True))
        short = additive_triangles(np.ascontiguousarray(A), np.ascontiguousarray(B.T), _REACH)
        own = [*((a * a).sum(axis=1) for a, _ in pairs), np.ones(len(A))]
        return cls(np.array([*(a @ b.T for a, b in pairs), short]), np.array(own))


def _polynomials(X: np.ndarray) -> list[np.ndarray]:
    """The terms of the slopes, and those of the curvatures.

    Each has its sum as a further term. The inputs' coefficients thus have a common part, which
    can be learnt from far fewer designs than there are inputs.
    """
    z = 2 * X - 1
    terms = z, z * z - 1 / 3
    return [np.column_stack([it, it.sum(axis=1)]) / np.sqrt(X.shape[1]) for it in terms]


class Covariance(NamedTuple):
    """One output's. Its variances are multiples of that of the smooth part."""

    weights: np.ndarray  # the inverse of a length scale for each input
    noise: float
    variances: np.ndarray  # of the additive parts

    def smooth(self, A: np.ndarray, B: np.ndarray) -> np.ndarray:
        rows, columns = A * self.weights, (B * self.weights).T
        return inverse_multiquadric(np.ascontiguousarray(rows), np.ascontiguousarray(columns))

    def whole(self, smooth: np.ndarray, additive: np.ndarray) -> np.ndarray:
        """The sum of the parts, and 1 for the unknown mean."""
        total = (self.variances @ additive.reshape(len(additive), -1)).reshape(smooth.shape)
        total += smooth
        total += 1
        return total

    def factor(self, smooth: np.ndarray, additive: np.ndarray) -> np.ndarray:
        """The lower Cholesky factor of the covariance among evaluated designs."""
        total = self.whole(smooth, additive)
        total.flat[:: len(total) + 1] += self.noise + _JITTER
        return cholesky(total.T, lower=True, overwrite_a=True, check_finite=False)
