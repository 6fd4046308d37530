"""Evaluating members again, to measure a simulator's noise."""

from pymoo_r2hca._engine import Batch, Proposer, State

_SHARE = 0.05  # of the evaluations


class Replicates(Proposer):
    """Copies of feasible members. They cannot improve the front, so their share is fixed."""

    name = "replicates"
    handicap = float("inf")

    def limits(self, state: State) -> tuple[float, float]:
        return _SHARE, _SHARE

    def propose(self, state: State, n: int) -> Batch:
        rows = state.rng.permutation(state.members.standing()[0])[:n]
        return state.members[rows].designs()
