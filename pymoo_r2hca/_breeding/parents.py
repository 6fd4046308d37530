"""Ways of choosing parents."""

from typing import Any

import numpy as np
from pymoo.core.population import Population
from pymoo.core.problem import Problem
from pymoo.core.selection import Selection

from pymoo_r2hca._arrays.scale import min_max
from pymoo_r2hca._breeding.kernels import neighbours
from pymoo_r2hca._pickles import stored
from pymoo_r2hca._pymoo.individuals import objectives
from pymoo_r2hca._pymoo.progress import progress

_LOCAL_FROM = 0.4  # of the run
_LOCAL_SHARE = 0.7  # of the matings
_NEIGHBOURS = 6


@stored
class DistinctParents(Selection):
    """The paper's: uniformly drawn, and all different if the population allows it."""

    def _do(
        self, problem: Problem, pop: Population, n_select: int, n_parents: int, **kwargs: Any
    ) -> np.ndarray:
        n, rng = len(pop), kwargs["random_state"]
        if n < n_parents:
            return rng.integers(n, size=(n_select, n_parents))
        if n_parents != 2:
            return rng.random((n_select, n)).argsort(axis=1)[:, :n_parents]
        return distinct_pairs(n_select, n, rng)


def distinct_pairs(n: int, size: int, rng: np.random.Generator) -> np.ndarray:
    """`n` rows of two different numbers below `size`."""
    first, second = np.divmod(rng.integers(size * (size - 1), size=n), size - 1)
    return np.array([first, second + (second >= first)]).T


def merits(pop: Population) -> tuple[np.ndarray, np.ndarray]:
    """Each member's `crowding` and negated `rank`, so that in both the higher is better."""
    # A member that a callback has put in has not been judged yet.
    data = [member.data for member in pop.tolist()]
    rank = np.array([entry.get("rank", 0) for entry in data], float)
    return np.array([entry.get("crowding", 0.0) for entry in data], float), -rank


@stored
class Tournament(Selection):
    """Of members drawn with replacement, the lower `rank` wins, then the higher `crowding`."""

    _entrants = 2

    def _do(
        self, problem: Problem, pop: Population, n_select: int, n_parents: int, **kwargs: Any
    ) -> np.ndarray:
        return self._winners(*merits(pop), n_select, n_parents, kwargs["random_state"])

    def _winners(
        self, merit: np.ndarray, grade: np.ndarray, n: int, width: int, rng: np.random.Generator
    ) -> np.ndarray:
        a, *others = rng.integers(len(merit), size=(self._entrants, n, width))
        for b in others:
            first, second = grade[a], grade[b]
            a = np.where(np.where(first == second, merit[a] >= merit[b], first > second), a, b)
        return a


@stored
class GuidedParents(Tournament):
    """The default's: a tournament winner with any other member, and later mostly with a neighbour.

    With many objectives two random members are far apart, and their child lands near neither.
    That explores well, but is a poor way to refine a front.
    """

    _entrants = 3

    def _do(
        self, problem: Problem, pop: Population, n_select: int, n_parents: int, **kwargs: Any
    ) -> np.ndarray:
        late = len(pop) > 1 and n_parents > 1 and self._is_late(kwargs.get("algorithm"))
        F = objectives(pop) if late else None
        return self._rows(*merits(pop), F, n_select, n_parents, kwargs["random_state"])

    @staticmethod
    def _is_late(algorithm: Any) -> bool:
        return progress(algorithm) >= _LOCAL_FROM

    def _rows(
        self,
        merit: np.ndarray,
        grade: np.ndarray,
        F: np.ndarray | None,
        n_select: int,
        n_parents: int,
        rng: np.random.Generator,
    ) -> np.ndarray:
        """Neighbours are sought in F, if that is given."""
        n, first = len(merit), self._winners(merit, grade, n_select, 1, rng)
        others = first + rng.integers(1, max(n, 2), size=(n_select, n_parents - 1))
        parents = np.concatenate([first, others % n], axis=1)
        if F is not None and np.isfinite(F).all():
            local = rng.random(n_select) < _LOCAL_SHARE
            places = rng.integers(min(_NEIGHBOURS, n - 1), size=np.count_nonzero(local))
            columns = np.ascontiguousarray(min_max(np.asfortranarray(F)).T)
            parents[local, 1] = neighbours(columns, parents[local, 0], places)
        return parents
