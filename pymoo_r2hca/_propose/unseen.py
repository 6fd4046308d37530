"""Proposing only designs that have never been evaluated."""

from functools import partial

from pymoo_r2hca._engine import Batch, Proposer, State


class WithoutRepeats(Proposer):
    """Asks another proposer until it has enough new designs, and samples once that finds none."""

    def __init__(self, proposer: Proposer) -> None:
        self.proposer, self.name = proposer, proposer.name

    def propose(self, state: State, n: int) -> Batch:
        if state.seen is None:
            return self.proposer.propose(state, n)
        sampling = [state.operators.sample] if state.operators.can_sample else []
        return state.seen.fill(state.space, n, partial(self.proposer.propose, state), *sampling)

    def observe(self, state: State, children: Batch) -> None:
        self.proposer.observe(state, children)
