"""Two sources of candidates for the models to judge.

Each gives the `first` candidates from real designs, `more` from the best candidates so far, and
some from `anywhere`.
"""

import numpy as np

from pymoo_r2hca._engine import Batch, State
from pymoo_r2hca._propose.cube import Cube
from pymoo_r2hca._propose.surrogate.variation import evenly, vary

_MATES = 40


class CubeBreeder:
    """Varies points of the unit cube freely, where any design within the bounds will do."""

    def __init__(self, state: State, cube: Cube, parents: np.ndarray) -> None:
        self._state, self._cube, self._parents = state, cube, parents
        self._mates = state.rng.permutation(parents)[:_MATES]

    def first(self, n: int) -> Batch:
        return self._children(self._parents, self._mates, n)

    def more(self, best: Batch, n: int) -> Batch:
        points = self._cube.points(best.X)
        return self._children(points, np.concatenate([self._mates, points]), n)

    def anywhere(self, n: int) -> Batch:
        steps = self._cube.steps
        return self._designs(evenly(self._state.rng.random((n, len(steps))), steps))

    def _children(self, parents: np.ndarray, mates: np.ndarray, n: int) -> Batch:
        cube = self._cube
        return self._designs(vary(parents, mates, n, cube.steps, cube.unordered, self._state.rng))

    def _designs(self, points: np.ndarray) -> Batch:
        return self._state.operators.repair(self._state.empty.of(self._cube.designs(points)))


class OperatorBreeder:
    """Mates the members with the user's operators, which may keep rules of their own."""

    def __init__(self, state: State) -> None:
        self._state = state

    def first(self, n: int) -> Batch:
        return self._state.operators.mate(self._state.members, n, self._state.empty)

    def more(self, best: Batch, n: int) -> Batch:
        """The best candidates breed as if they were the best members, with their predicted F."""
        state, order = self._state, np.arange(float(len(best)))
        ranked = best.replace(rank=np.full_like(order, -1), crowding=-order)
        return state.operators.mate(ranked.stand_ins() + state.members, n, state.empty)

    def anywhere(self, n: int) -> Batch:
        operators = self._state.operators
        return operators.sample(n) if operators.can_sample else self.first(n)
