"""Finding repeated designs without a distance matrix."""

import numpy as np

from pymoo_r2hca._kernels.jit import kernel


@kernel
def repeats(X: np.ndarray, first: int, epsilon: float) -> np.ndarray:
    """For each row from `first` on, whether an earlier row is within distance `epsilon`."""
    found = np.zeros(len(X) - first, np.bool_)
    limit = epsilon * epsilon
    for s in range(first, len(X)):
        for a in range(s):
            total = 0.0
            for j in range(X.shape[1]):
                total += (X[s, j] - X[a, j]) ** 2
                if total > limit:
                    break
            if total <= limit:
                found[s - first] = True
                break
    return found
