"""Distances between points, and who is nearest. Points come as columns, so that loops vectorise."""

import numpy as np
from pymoo.core.selection import Selection

from pymoo_r2hca._indicators.jit import kernel
from pymoo_r2hca._pymoo.base import BaseAlgorithm
from pymoo_r2hca._pymoo.parents import Tournament


@kernel
def distances(rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """The Euclidean distance from each row of `rows` to each column of `columns`."""
    result = np.empty((len(rows), columns.shape[1]))
    for a in range(len(rows)):
        line = result[a]
        for b in range(len(line)):
            line[b] = 0.0
        for j in range(len(columns)):
            value, others = rows[a, j], columns[j]
            for b in range(len(line)):
                line[b] += (others[b] - value) ** 2
        for b in range(len(line)):
            line[b] = np.sqrt(line[b])
    return result


@kernel(_nrt=False)
def track_two_nearest(D: np.ndarray, alive: np.ndarray, nearest: np.ndarray) -> None:
    """Keep the two least living entries of each row of D in `nearest`, which starts at -1.

    Only rows that have lost one are searched again. -1 stays where there is no finite entry.
    """
    for a in range(len(D)):
        first, second = nearest[a, 0], nearest[a, 1]
        if second >= 0 and alive[first] and alive[second]:
            continue
        first = second = -1
        least = runner_up = np.inf
        for b in range(len(alive)):
            value = D[a, b]
            if value < runner_up and alive[b]:
                if value < least:
                    first, second, least, runner_up = b, first, value, least
                else:
                    second, runner_up = b, value
        nearest[a, 0], nearest[a, 1] = first, second


_HUGE = 1e100


class TournamentAlgorithm(BaseAlgorithm):
    """The base, with parents chosen by tournament."""

    def _default_selection(self) -> Selection:
        return Tournament()


def split(rank: np.ndarray, n_survive: int) -> tuple[np.ndarray, np.ndarray, int]:
    """Mark the fronts needed for `n_survive`; give the rows of the last, and how many must go."""
    last = np.bincount(rank).cumsum().searchsorted(n_survive)
    keep = rank <= last
    return keep, np.flatnonzero(rank == last), int(np.count_nonzero(keep)) - n_survive


def by_column(F: np.ndarray) -> np.ndarray:
    """The transpose, laid out as the kernels want it."""
    return np.ascontiguousarray(F.T)


def lengths(X: np.ndarray) -> np.ndarray:
    return np.sqrt(np.einsum("ij,ij->i", X, X))


def bounded(F: np.ndarray) -> np.ndarray:
    """Cap penalty values, whose squares would overflow in the rivals that do not scale."""
    return np.minimum(np.maximum(F, -_HUGE), _HUGE)
