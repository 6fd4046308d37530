"""What several rivals have in common: tournaments, and splitting a set by its fronts."""

import numpy as np
from pymoo.core.selection import Selection

from pymoo_r2hca._pymoo.base import BaseAlgorithm
from pymoo_r2hca._pymoo.parents import Tournament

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
