"""Evaluating members again, to measure a simulator's noise."""

from pymoo_r2hca._engine.batch import Batch
from pymoo_r2hca._engine.parts import Proposer
from pymoo_r2hca._engine.state import State

_SHARE = 0.05  # of the evaluations


class Replicates(Proposer):
    """Copies of feasible members. They cannot improve the front, so their share is fixed."""

    name = "replicates"
    handicap = float("inf")

    def limits(self, state: State) -> tuple[float, float]:
        return _SHARE, _SHARE

    def propose(self, state: State, n: int) -> Batch:
        rows = state.rng.permutation(state.members.standing().feasible)[:n]
        return state.operators.copies(state.members[rows])
