"""Ways of choosing parents, as pymoo selections that also work on a batch."""

from typing import Any

import numpy as np
from pymoo.core.population import Population
from pymoo.core.problem import Problem
from pymoo.core.selection import Selection

from pymoo_r2hca._arrays.pairs import distinct_pairs
from pymoo_r2hca._arrays.scale import min_max
from pymoo_r2hca._engine import Batch, Stage
from pymoo_r2hca._pymoo.batches import without_designs
from pymoo_r2hca._pymoo.kernels import neighbours
from pymoo_r2hca._pymoo.survival import stage_of

_LOCAL_FROM = 0.4  # of the run
_LOCAL_SHARE = 0.7  # of the matings
_NEIGHBOURS = 6


class ArraySelection(Selection):
    """A pymoo selection whose subclasses need only choose rows of a batch."""

    def rows(self, members: Batch, n: int, n_parents: int, stage: Stage) -> np.ndarray:
        """The rows of `members` for `n` matings, as an n×n_parents array."""
        raise NotImplementedError

    def _do(
        self, problem: Problem, pop: Population, n_select: int, n_parents: int, **kwargs: Any
    ) -> np.ndarray:
        stage = stage_of(kwargs.get("algorithm"), kwargs["random_state"])
        return self.rows(without_designs(pop, False), n_select, n_parents, stage)


class DistinctParents(ArraySelection):
    """The paper's: uniformly drawn, and all different if the population allows it."""

    def rows(self, members: Batch, n: int, n_parents: int, stage: Stage) -> np.ndarray:
        size, rng = len(members), stage.rng
        if size < n_parents:
            return rng.integers(size, size=(n, n_parents))
        if n_parents != 2:
            return rng.random((n, size)).argsort(axis=1)[:, :n_parents]
        return distinct_pairs(n, size, rng)


class Tournament(ArraySelection):
    """Of members drawn with replacement, the lower `rank` wins, then the higher `crowding`."""

    _entrants = 2

    def rows(self, members: Batch, n: int, n_parents: int, stage: Stage) -> np.ndarray:
        rank, crowding = members.rank, members.crowding
        a, *others = stage.rng.integers(len(members), size=(self._entrants, n, n_parents))
        for b in others:
            first, second = rank[a], rank[b]
            wins = np.where(first == second, crowding[a] >= crowding[b], first < second)
            a = np.where(wins, a, b)
        return a


class GuidedParents(Tournament):
    """The default's: a tournament winner with any other member, and later mostly with a neighbour.

    With many objectives two random members are far apart, and their child lands near neither.
    That explores well, but is a poor way to refine a front.
    """

    _entrants = 3

    def rows(self, members: Batch, n: int, n_parents: int, stage: Stage) -> np.ndarray:
        size, rng, first = len(members), stage.rng, super().rows(members, n, 1, stage)
        if n_parents == 1:
            return first
        others = first + rng.integers(1, max(size, 2), size=(n, n_parents - 1))
        parents = np.concatenate([first, others % size], axis=1)
        if size > 1 and stage.progress() >= _LOCAL_FROM and np.isfinite(members.F).all():
            local = rng.random(n) < _LOCAL_SHARE
            places = rng.integers(min(_NEIGHBOURS, size - 1), size=np.count_nonzero(local))
            columns = np.ascontiguousarray(min_max(np.asfortranarray(members.F)).T)
            parents[local, 1] = neighbours(columns, parents[local, 0], places)
        return parents
