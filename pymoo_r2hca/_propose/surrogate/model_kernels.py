"""Covariances between the rows of `points` and the designs in the d×n array `columns`."""

import numpy as np

from pymoo_r2hca._arrays.kernels.jit import kernel
from pymoo_r2hca._arrays.kernels.lanes import larger


@kernel
def inverse_multiquadric(points: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """One over the root of 1 plus the squared distance."""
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
    """The mean over the inputs of a triangle, which is 1 for equal values and 0 from `reach` on."""
    found = np.zeros((len(points), columns.shape[1]))
    slope, share = 1 / reach, 1 / len(columns)
    for s in range(len(points)):
        row = found[s]
        for j in range(len(columns)):
            value, column = points[s, j], columns[j]
            for a in range(len(row)):
                row[a] += share * larger(1 - slope * abs(column[a] - value), 0.0)
    return found
