"""Ways of choosing parents, as pymoo selections that also work on a batch."""

from typing import Any

import numpy as np
from pymoo.core.population import Population
from pymoo.core.problem import Problem
from pymoo.core.selection import Selection

from pymoo_r2hca._checkpoint import stored_as
from pymoo_r2hca._constants import default
from pymoo_r2hca._indicators.front_kernels import min_max
from pymoo_r2hca._pymoo.individuals import without_designs
from pymoo_r2hca._pymoo.survival import stage_of
from pymoo_r2hca._search.batch import Batch
from pymoo_r2hca._search.kernels import winners_and_mates
from pymoo_r2hca._search.parts import Stage


class ArraySelection(Selection):
    """A pymoo selection whose subclasses need only choose rows of a batch."""

    def rows(self, members: Batch, n: int, n_parents: int, stage: Stage) -> np.ndarray:
        """Return the rows of `members` for `n` matings, as an n×n_parents array."""
        raise NotImplementedError

    def _do(
        self, problem: Problem, pop: Population, n_select: int, n_parents: int, **kwargs: Any
    ) -> np.ndarray:
        stage = stage_of(kwargs.get("algorithm"), kwargs["random_state"])
        return self.rows(without_designs(pop, False), n_select, n_parents, stage)


@stored_as("DistinctParents")
class DistinctParents(ArraySelection):
    """The paper's parents, which are drawn uniformly and differ if the population allows it."""

    def rows(self, members: Batch, n: int, n_parents: int, stage: Stage) -> np.ndarray:
        size = len(members)
        rng = stage.rng
        if size < n_parents:
            return rng.integers(size, size=(n, n_parents))
        if n_parents != 2:
            return rng.random((n, size)).argsort(axis=1)[:, :n_parents]
        first, second = np.divmod(rng.integers(size * (size - 1), size=n), size - 1)
        return np.array([first, second + (second >= first)]).T


@stored_as("Tournament")
class Tournament(ArraySelection):
    """Of members drawn with replacement, the lower `rank` wins, then the higher `crowding`."""

    _entrants = 2

    def rows(self, members: Batch, n: int, n_parents: int, stage: Stage) -> np.ndarray:
        rank, crowding = members.rank, members.crowding
        a, *others = stage.rng.integers(len(members), size=(self._entrants, n, n_parents))
        for b in others:
            wins = np.where(rank[a] == rank[b], crowding[a] >= crowding[b], rank[a] < rank[b])
            a = np.where(wins, a, b)
        return a


@stored_as("GuidedParents")
class GuidedParents(ArraySelection):
    """The default's parents: a tournament winner, and any member or, later, mostly a neighbour.

    With many objectives two random members are far apart, and their child lands near neither. That
    explores well, but is a poor way to refine a front.
    """

    def rows(self, members: Batch, n: int, n_parents: int, stage: Stage) -> np.ndarray:
        late = (
            n_parents > 1
            and stage.progress() >= default.LOCAL_MATING_FROM
            and np.isfinite(members.F).all()
        )
        columns = (min_max(members.F) if late else members.F[:0]).T.copy()
        draws = stage.rng.random((n, default.TOURNAMENT_SIZE + 2))
        local = default.LOCAL_MATING_SHARE if late else 0.0
        pairs = winners_and_mates(
            members.rank, members.crowding, columns, draws, local, default.NEIGHBOURS
        )
        if n_parents <= 2:
            return pairs[:, :n_parents]
        others = stage.rng.integers(1, max(len(members), 2), size=(n, n_parents - 2))
        return np.hstack([pairs, (pairs[:, :1] + others) % len(members)])
