"""What several rivals have in common: tournaments, and splitting a set by its fronts."""

from typing import Any

import numpy as np
from pymoo.core.population import Population
from pymoo.core.problem import Problem
from pymoo.core.selection import Selection

from pymoo_r2hca._frame import Frame

_HUGE = 1e100


class Tournament(Selection):
    """Of two members drawn with replacement, the lower `rank` wins, then the higher `crowding`."""

    def _do(
        self, problem: Problem, pop: Population, n_select: int, n_parents: int, **kwargs: Any
    ) -> np.ndarray:
        # A member that a callback has put in has not been judged yet.
        data = [member.data for member in pop.tolist()]
        rank = np.array([entry.get("rank", 0) for entry in data])
        merit = np.array([entry.get("crowding", 0.0) for entry in data])
        a, b = kwargs["random_state"].integers(len(pop), size=(2, n_select, n_parents))
        return np.where(np.where(rank[a] == rank[b], merit[a] >= merit[b], rank[a] < rank[b]), a, b)


class TournamentFrame(Frame):
    """The frame, with parents chosen by tournament."""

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
