"""Differential evolution, for variables that must move together."""

import numpy as np

from pymoo_r2hca._arrays.pairs import distinct_pairs
from pymoo_r2hca._engine import Batch, Proposer, State

_SCALE_FACTORS = 0.1, 0.8
# A move over a bound stops this share short of it. On the bound itself, ties make useless corners.
_SHORT = 0.25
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
        possible = len(state.members) > 1 and not np.isnan(state.members.X).any()
        if possible and state.operators.are_defaults and state.space.ordered.any():
            return _LEAST, min(_MOST, _AT_FIRST + state.progress())
        return 0.0, 0.0

    def propose(self, state: State, n: int) -> Batch:
        members, operators = state.members, state.operators
        parents = operators.parents(members, n)
        to, start = members.X[distinct_pairs(len(parents), len(members), state.rng).T]
        factors = state.rng.uniform(*_SCALE_FACTORS, size=(len(parents), 1))
        X = parents + factors * state.space.ordered * (to - start)
        if (bounds := state.space.bounds) is not None:
            inside = np.minimum(np.maximum(X, bounds[0]), bounds[1])
            X = np.where(inside == X, X, inside + _SHORT * (parents - inside))
        return operators.unique(operators.repair(operators.conform(X)), members, state.siblings)
