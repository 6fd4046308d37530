"""The ways of breeding that suit any problem, and a start that mixes several kinds of design."""

from collections.abc import Callable
from functools import partial

import numpy as np

from pymoo_r2hca._constants import default
from pymoo_r2hca._search.batch import Batch
from pymoo_r2hca._search.kernels import move
from pymoo_r2hca._search.parts import Proposer, Start, State


def can_breed(state: State) -> bool:
    """Return whether any row within the bounds is a valid design, so that any proposer may breed.

    That is not so under a user's own operators, which may keep rules that the bounds do not show.
    """
    members = state.members
    bounded = state.space.bounds is not None and members.is_numeric()
    return bounded and len(members) > 1 and state.operators.are_defaults


def as_designs(state: State, X: np.ndarray, *known: Batch) -> Batch:
    """Return the rows rounded and repaired, without repeats of each other or of known designs."""
    operators = state.operators
    return operators.unique(operators.designs(X), *known)


class Breeder(Proposer):
    """A proposer that only makes rows of numbers. They are rounded and repaired for it."""

    handicap = default.HANDICAP

    def rows(self, state: State, n: int) -> np.ndarray:
        """Return up to `n` encoded designs within the bounds."""
        raise NotImplementedError

    def limits(self, state: State) -> tuple[float, float]:
        return (0.0, 1.0) if can_breed(state) else (0.0, 0.0)

    def propose(self, state: State, n: int) -> Batch:
        return as_designs(state, self.rows(state, n), state.members, state.siblings)


class Genetic(Breeder):
    """Selection, crossover and mutation, as in any genetic algorithm of pymoo."""

    handicap = 1.0

    def rows(self, state: State, n: int) -> np.ndarray:
        return state.operators.vary(state.members, n)

    def limits(self, state: State) -> tuple[float, float]:
        return 0.0, 1.0

    def propose(self, state: State, n: int) -> Batch:
        return state.operators.mate(state.members, n, state.siblings)


class DifferentialEvolution(Breeder):
    """Moves a chosen parent along the difference between two members.

    The differences follow the population's shape, whichever way that lies in the variables.
    """

    def limits(self, state: State) -> tuple[float, float]:
        if any(state.space.ordered) and can_breed(state):
            least, most = default.DE_SHARES
            return least, min(most, default.DE_FIRST_SHARE + state.progress())
        return 0.0, 0.0

    def rows(self, state: State, n: int) -> np.ndarray:
        members, space = state.members, state.space
        least, most = default.DE_FACTORS
        [X] = state.operators.parents(members, n, 1)
        draws = state.rng.random((len(X), 3))
        draws[:, 2] = least + (most - least) * draws[:, 2]
        move(X, members.X, space.ordered, space.bounds, draws, default.BOUND_MARGIN)
        return X


Change = Callable[[State, np.ndarray], np.ndarray]  # It turns uniform rows into other rows.


class VariedStart(Start):
    """A random start in which each of the `changes`, such as `log_uniform`, alters some designs."""

    def __init__(self, changes: list[Change]) -> None:
        self._changes = changes

    def initial(self, state: State) -> Batch:
        operators = state.operators
        ours = operators.are_defaults and operators.is_default_sampling
        return operators.initial(state.budget, partial(self._sample, state) if ours else None)

    def _sample(self, state: State, n: int) -> Batch:
        uniform, varied = state.operators.sample(n), state.empty
        size = int(default.VARIED_START * len(uniform))
        for change in self._changes if size else ():
            X = uniform.X[: len(uniform) - len(varied)][-size:]
            varied += as_designs(state, change(state, X), uniform, varied)
        return uniform[: len(uniform) - len(varied)] + varied
