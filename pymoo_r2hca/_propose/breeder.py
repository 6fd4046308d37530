"""What the ways of breeding on arrays have in common."""

import numpy as np

from pymoo_r2hca._engine import Batch, Proposer, State

MANY = 50  # variables, from which they are too many to settle one by one


def can_breed(state: State) -> bool:
    """Whether any row within the bounds is a design. A user's operators may keep other rules."""
    members = state.members
    bounded = state.space.bounds is not None and members.is_numeric()
    return bounded and len(members) > 1 and state.operators.are_defaults


def as_designs(state: State, X: np.ndarray, *known: Batch) -> Batch:
    """The rows, rounded and repaired, without those that repeat each other or a known design."""
    operators = state.operators
    return operators.unique(operators.repair(operators.conform(X)), *known)


class Breeder(Proposer):
    """A proposer that need only make rows of numbers within the bounds."""

    # Many children that succeed as often as crossover's gain nothing, and they disturb variables
    # that were settled. So any other way must do clearly better to get many.
    handicap = 1.5

    def rows(self, state: State, n: int) -> np.ndarray:
        raise NotImplementedError

    def limits(self, state: State) -> tuple[float, float]:
        return (0.0, 1.0) if can_breed(state) else (0.0, 0.0)

    def propose(self, state: State, n: int) -> Batch:
        return as_designs(state, self.rows(state, n), state.members, state.siblings)
