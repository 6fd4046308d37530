"""Moving points to where several functions are zero, when only samples of those are known."""

import numpy as np
from scipy.linalg import lu_factor, lu_solve

_CURVED = 1e-4  # the weight of each part of the kernel that is not linear
_JITTER = 1e-13
_STEPS = 6


class Interpolant:
    """Passes through the samples with a linear, a quadratic and a Matérn 5/2 kernel together.

    As a kernel, the quadratic needs no sample for each of its terms. Distances count each column
    of X by its `relevance`, so that a function of a few columns among many is learnt as such.
    """

    def __init__(self, X: np.ndarray, Y: np.ndarray, relevance: np.ndarray) -> None:
        self._centre = X.mean(axis=0)
        self._scale = relevance / (np.sqrt((relevance * X).var(axis=0).sum()) or 1.0)
        self._U = U = (X - self._centre) * self._scale
        kernel = self._kernel(U)[0] * (1 + _JITTER * np.eye(len(U)))  # Samples may repeat.
        self._weights = lu_solve(lu_factor(kernel), Y)

    def _kernel(self, U: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The kernel, and the factors of the sample and of the difference in its gradient."""
        products = U @ self._U.T
        squares = (U**2).sum(axis=1)[:, None] + (self._U**2).sum(axis=1) - 2 * products
        r = np.sqrt(np.maximum(squares, 0))
        decay = _CURVED * np.exp(-r)
        kernel = 1 + products + _CURVED * products**2 + decay * (1 + r + r**2 / 3)
        return kernel, 1 + 2 * _CURVED * products, -decay * (1 + r) / 3

    def __call__(self, X: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The n×k values, and their n×k×d slopes."""
        kernel, of_sample, of_difference = self._kernel(U := (X - self._centre) * self._scale)
        slopes = np.stack([(of_sample - of_difference) * w @ self._U for w in self._weights.T], 1)
        slopes += (of_difference @ self._weights)[:, :, None] * U[:, None]
        return kernel @ self._weights, slopes * self._scale


def relevance_of(slopes: np.ndarray) -> np.ndarray:
    """For each column, its typical slope over the steepest, in the function that heeds it most."""
    typical = np.sqrt((slopes**2).mean(axis=0)) + 1e-300
    # A column that counted for nothing could never be found to matter.
    return np.maximum((typical / typical.max(axis=1, keepdims=True)).max(axis=0), _CURVED)


def onto_roots(model: Interpolant, X: np.ndarray, free: np.ndarray, near: np.ndarray) -> np.ndarray:
    """Points of the unit cube, moved in the `free` columns until the values are `near` to zero.

    This is Newton's method with the shortest steps. A variable that meets a bound stays there.
    """
    X, moving, rows = X.copy(), np.tile(free, (len(X), 1)), np.arange(len(X))
    for _ in range(_STEPS):
        values, slopes = model(X[rows])
        off = (abs(values) > near).any(axis=1)
        if not len(rows := rows[off]):
            break
        inverses = np.linalg.pinv(slopes[off] * moving[rows, None], 1e-6)
        moved = X[rows] - (inverses @ values[off, :, None])[:, :, 0]
        X[rows] = moved.clip(0, 1)
        moving[rows] &= X[rows] == moved
    return X
