"""Ways of choosing parents, as pymoo selections that also work on a batch."""

from typing import Any

import numpy as np
from pymoo.core.population import Population
from pymoo.core.problem import Problem
from pymoo.core.selection import Selection

from pymoo_r2hca._arrays.kernels.scale import min_max
from pymoo_r2hca._arrays.pairs import distinct_pairs
from pymoo_r2hca._engine import Batch, Stage
from pymoo_r2hca._pymoo.batches import without_designs
from pymoo_r2hca._pymoo.kernels import neighbours, winners
from pymoo_r2hca._pymoo.survival import stage_of

_ENTRANTS = 3  # in the default's tournament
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
        entrants = stage.rng.integers(len(members), size=(self._entrants, n * n_parents))
        return winners(members.rank, members.crowding, entrants).reshape(n, n_parents)


class GuidedParents(ArraySelection):
    """The default's: a tournament winner with any other member, and later mostly with a neighbour.

    With many objectives two random members are far apart, and their child lands near neither.
    That explores well, but is a poor way to refine a front.
    """

    def rows(self, members: Batch, n: int, n_parents: int, stage: Stage) -> np.ndarray:
        # One draw serves all choices, since each call of the generator costs more than its numbers.
        size, draws = len(members), stage.rng.random((_ENTRANTS + 1 + n_parents, n))
        first = winners(members.rank, members.crowding, (draws[:_ENTRANTS] * size).astype(int))
        if n_parents == 1:
            return first[:, None]
        others = first + 1 + (draws[_ENTRANTS:-2] * (size - 1)).astype(int)
        parents = np.concatenate([first[None], others % size])
        if size > 1 and stage.progress() >= _LOCAL_FROM and np.isfinite(members.F).all():
            local = (draws[-2] < _LOCAL_SHARE).nonzero()[0]
            places = (draws[-1][local] * min(_NEIGHBOURS, size - 1)).astype(int)
            parents[1][local] = neighbours(min_max(members.F).T.copy(), first[local], places)
        return parents.T
