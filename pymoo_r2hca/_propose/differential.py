"""Differential evolution, for variables that must move together."""

import numpy as np

from pymoo_r2hca._arrays.kernels.breeding import move
from pymoo_r2hca._engine import State
from pymoo_r2hca._propose.breeder import Breeder, can_breed

_SCALE_FACTORS = 0.1, 0.8
_LEAST, _MOST = 0.04, 0.7  # of the children
_AT_FIRST = 0.1  # Until crossover has found the best basin, success within a basin misleads.


class DifferentialEvolution(Breeder):
    """Moves a chosen parent along the difference between two members.

    The differences follow the population's shape, whichever way that lies in the variables.
    """

    name = "differential evolution"

    def limits(self, state: State) -> tuple[float, float]:
        if any(state.space.ordered) and can_breed(state):
            return _LEAST, min(_MOST, _AT_FIRST + state.progress())
        return 0.0, 0.0

    def rows(self, state: State, n: int) -> np.ndarray:
        members, (least, most) = state.members, _SCALE_FACTORS
        draws = state.rng.random((len(X := state.operators.parents(members, n)), 3))
        draws[:, 2] = least + (most - least) * draws[:, 2]
        move(X, members.X, state.space.ordered, state.space.bounds, draws)
        return X
