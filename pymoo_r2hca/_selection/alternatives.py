"""Which region a design lies in, and which designs are worth keeping as alternatives.

A region is known by its *centre*, one good design in it, and holds the designs nearest to that.
"""

import numpy as np

from pymoo_r2hca._constants import spread
from pymoo_r2hca._indicators.front_kernels import covered, ends, non_dominated, rescale
from pymoo_r2hca._problem.space import Space

_MOST_COMPARED = 1000  # designs of a front, against which others are judged


def differences(space: Space, X: np.ndarray, design: np.ndarray) -> np.ndarray:
    """Return how much each entry of X differs from a design's, as a share of the column's range.

    Two options without an order differ by 1. A `Permutation` or a `Subset` counts as one variable.
    """
    ranges = np.ptp(np.asarray(space.bounds), axis=0)
    found = np.where(space.ordered, abs(X - design) / np.where(ranges > 0, ranges, 1), design != X)
    for columns, _ in space.tuples.values():
        found[:, columns] /= np.sqrt(columns.stop - columns.start)
    return np.nan_to_num(found)


def distances(space: Space, X: np.ndarray, designs: np.ndarray) -> np.ndarray:
    """Return the distance from each row of X to each of a few designs."""
    return np.column_stack([np.linalg.norm(differences(space, X, it), axis=1) for it in designs])


def regions_of(space: Space, X: np.ndarray, centres: np.ndarray) -> np.ndarray:
    """Return the position of each row's centre: the nearest, or an earlier one nearly as near."""
    squares, apart = distances(space, X, centres) ** 2, distances(space, centres, centres) ** 2
    rows, regions = np.arange(len(X)), np.zeros(len(X), int)
    for k in range(1, len(centres)):
        margin = 2 * spread.BORDER * apart[regions, k]
        regions[squares[rows, regions] - squares[:, k] > margin] = k
    return regions


def nearly_as_good(F: np.ndarray, front: np.ndarray) -> np.ndarray:
    """Return which rows no design of the front beats by more than `NEARLY` of its ranges.

    Each objective is first averaged with the mean of all. Otherwise a row that is at its best in
    one objective would pass however poor the others were.
    """
    low, high = ends(front)
    best = rescale(front[:: len(front) // _MOST_COMPARED + 1], low, high)
    points = rescale(F, low, high)
    best, points = ((it + it.mean(axis=1, keepdims=True)) / 2 for it in (best, points))
    return ~covered(best, points, np.full(F.shape[1], -spread.NEARLY))


def alternatives(F: np.ndarray, regions: np.ndarray) -> np.ndarray:
    """Return a mask of the front, and of each region's own front where that is nearly as good."""
    kept = np.zeros(len(F), bool)
    for region in np.unique(regions):
        kept[regions == region] = non_dominated(F[regions == region])
    is_best = non_dominated(F[kept])
    kept[kept] = is_best | nearly_as_good(F[kept], F[kept][is_best])
    return kept
