"""Breeding a `Permutation` or a `Subset` by its own moves."""

import numpy as np

from pymoo_r2hca._problem.space import Space
from pymoo_r2hca._problem.variables import Combinatorial, Move
from pymoo_r2hca._search.breeding import Breeder
from pymoo_r2hca._search.parts import Proposer, State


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
