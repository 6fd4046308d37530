"""Differential evolution, for variables that must move together."""

from pymoo_r2hca._arrays.kernels.breeding import move
from pymoo_r2hca._engine import Batch, Proposer, State

_SCALE_FACTORS = 0.1, 0.8
_LEAST, _MOST = 0.04, 0.7  # of the children
_AT_FIRST = 0.1  # Until crossover has found the best basin, success within a basin misleads.


class DifferentialEvolution(Proposer):
    """Moves a chosen parent along the difference between two members.

    The differences follow the population's shape, whichever way that lies in the variables.
    """

    name = "differential evolution"
    # On many problems its children succeed as often as crossover's but gain nothing, and they
    # disturb variables that were settled. So it must do clearly better to get many.
    handicap = 1.5

    def limits(self, state: State) -> tuple[float, float]:
        space, members = state.space, state.members
        movable = space.bounds is not None and any(space.ordered) and members.is_numeric()
        if movable and len(members) > 1 and state.operators.are_defaults:
            return _LEAST, min(_MOST, _AT_FIRST + state.progress())
        return 0.0, 0.0

    def propose(self, state: State, n: int) -> Batch:
        members, operators, (least, most) = state.members, state.operators, _SCALE_FACTORS
        draws = state.rng.random((len(X := operators.parents(members, n)), 3))
        draws[:, 2] = least + (most - least) * draws[:, 2]
        move(X, members.X, state.space.ordered, state.space.bounds, draws)
        return operators.unique(operators.repair(operators.conform(X)), members, state.siblings)
