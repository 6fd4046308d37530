"""The small parts that several rivals share."""

import numpy as np
from pymoo.core.selection import Selection

from pymoo_r2hca._indicators.jit import kernel
from pymoo_r2hca._pymoo.base import BaseAlgorithm
from pymoo_r2hca._pymoo.parents import Tournament


class TournamentAlgorithm(BaseAlgorithm):
    """The base class of the rivals that choose parents by tournament."""

    def _default_selection(self) -> Selection:
        return Tournament()


def split(rank: np.ndarray, n_survive: int) -> tuple[np.ndarray, np.ndarray, int]:
    """Find the fronts that are needed to fill `n_survive` places, given each row's front number.

    Returns a mask of their rows, the rows of the last of them, and how many of those must go.
    """
    last = np.bincount(rank).cumsum().searchsorted(n_survive)
    keep = rank <= last
    return keep, np.flatnonzero(rank == last), int(keep.sum()) - n_survive


def bounded(F: np.ndarray) -> np.ndarray:
    """Cap penalty values, whose squares would overflow in the rivals that do not scale."""
    return F.clip(-1e100, 1e100)


@kernel(_nrt=False)
def track_two_nearest(D: np.ndarray, alive: np.ndarray, nearest: np.ndarray) -> None:
    """Update `nearest`, which names the two living columns that are least in each row of D.

    It starts at -1, which stays where there is no finite entry. Only rows that have lost one of
    their two columns are searched again.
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
                    second, runner_up = first, least
                    first, least = b, value
                else:
                    second, runner_up = b, value
        nearest[a, 0], nearest[a, 1] = first, second
