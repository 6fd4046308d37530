"""What points would add to a front."""

import numpy as np

from pymoo_r2hca._arrays.kernels.jit import kernel
from pymoo_r2hca._arrays.kernels.lanes import larger, smaller


@kernel
def margins(points: np.ndarray, columns: np.ndarray, ref: np.ndarray) -> np.ndarray:
    """By how much each point could worsen in every objective and still add to the m×n front.

    It is negative for a point that adds nothing, so it also shows which of those come nearest.
    """
    found, lead = np.empty(len(points)), np.empty(columns.shape[1])
    for s in range(len(points)):
        least = np.inf
        for a in range(len(lead)):
            lead[a] = -np.inf
        for j in range(len(ref)):
            value, column = points[s, j], columns[j]
            least = smaller(least, ref[j] - value)
            for a in range(len(lead)):
                lead[a] = larger(lead[a], column[a] - value)
        for a in range(len(lead)):
            least = smaller(least, lead[a])
        found[s] = least
    return found
