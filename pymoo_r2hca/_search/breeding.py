"""The ways of breeding, and a start that mixes several kinds of design."""

from collections.abc import Callable
from functools import partial

import numpy as np

from pymoo_r2hca._constants import default
from pymoo_r2hca._problem.space import Space
from pymoo_r2hca._problem.variables import Combinatorial, Move
from pymoo_r2hca._search import kernels
from pymoo_r2hca._search.batch import Batch
from pymoo_r2hca._search.parts import Proposer, Start, State
from pymoo_r2hca._search.portfolio import fading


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
        kernels.move(X, members.X, space.ordered, space.bounds, draws, default.BOUND_MARGIN)
        return X


class Gaussian(Breeder):
    """Draws each variable from a normal distribution with the members' mean and deviation.

    Crossover hands on two parents' errors, while a mean averages out those of all members. The
    mean is moved on in the way that it has lately gone, as in Bosman, Grahl and Thierens' AMaLGaM.
    """

    stored = {"Gaussian.past": "_past"}

    def __init__(self) -> None:
        self._past: np.ndarray | None = None  # A fading average of the members' mean.

    def observe(self, state: State, children: Batch) -> None:
        if state.members.is_numeric():
            mean = state.members.X.mean(axis=0)
            past = mean if self._past is None else self._past
            self._past = mean + fading(state, children) * (past - mean)

    def rows(self, state: State, n: int) -> np.ndarray:
        space, rng, members = state.space, state.rng, state.members.X
        assert space.bounds is not None
        X = state.operators.parents(state.members, n, 1)[0]
        mean = members.mean(axis=0)
        shifts = rng.random((len(X), 1)) * (0 if self._past is None else mean - self._past)
        drawn = mean + shifts + members.std(axis=0) * rng.normal(size=X.shape)
        return np.where(space.ordered, drawn.clip(*space.bounds), X)


class TupleMove(Breeder):
    """Applies one of the moves of a `Permutation` or a `Subset` to one variable of that kind.

    The parent's other variables stay as they are, so that the move is judged by its own success.
    """

    def __init__(self, move: Move, places: list[slice]) -> None:
        self._move, self._places, self.name = move, places, move.__qualname__

    def rows(self, state: State, n: int) -> np.ndarray:
        X, mates = state.operators.parents(state.members, n, 2)
        chosen = state.rng.integers(len(self._places), size=len(X))
        for i in np.unique(chosen):
            part = chosen == i, self._places[i]
            X[part] = self._move(X[part], mates[part], state.rng)
        return X


def moves_for(space: Space) -> list[Proposer]:
    """Return a proposer for each move that some variable of this space has."""
    places: dict[Move, list[slice]] = {}
    for columns, variable in space.tuples.values():
        for move in (*variable.mutations, *variable.crossovers):
            places.setdefault(move, []).append(columns)
    return [TupleMove(*it) for it in places.items()]


def offspring(
    variable: Combinatorial, parents: np.ndarray, chance: float, rng: np.random.Generator
) -> np.ndarray:
    """Cross 2×n×d parents both ways round, and mutate each of the 2n children with this chance."""
    crossed = variable.crossovers[0](np.concatenate(parents), np.concatenate(parents[::-1]), rng)
    X = variable.rows(variable.indices(crossed))
    return np.where(rng.random((len(X), 1)) < chance, variable.mutated(X, rng), X)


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
        uniform = state.operators.sample(n)
        varied = state.empty
        size = int(default.VARIED_START * len(uniform))
        if not size:
            return uniform
        for change in self._changes:
            X = uniform.X[: len(uniform) - len(varied)][-size:]
            varied += as_designs(state, change(state, X), uniform, varied)
        return uniform[: len(uniform) - len(varied)] + varied


def thinned(state: State, X: np.ndarray) -> np.ndarray:
    """Return first designs that each use only some of their variables, as portfolios often do.

    The other variables get the value nearest to 0. The number that stay is log-uniform.
    """
    sizes = (state.space.width + 1.0) ** state.rng.random((len(X), 1))
    is_kept = state.rng.random(X.shape).argsort(axis=1) < sizes.astype(int)
    is_kept |= state.space.n_options > 0  # No option is more of a zero than another.
    is_kept |= state.space.in_tuples
    return np.where(is_kept, X, np.clip(0, *np.asarray(state.space.bounds)))
