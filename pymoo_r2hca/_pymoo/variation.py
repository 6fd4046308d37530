"""pymoo's crossovers and mutations, applied to arrays.

The random draws and the children are those of calling the operator on individuals, which is
several times slower. An operator that we do not know is called that way.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from pymoo.core.problem import Problem
from pymoo.core.variable import Choice, get
from pymoo.operators.crossover.sbx import SBX, SimulatedBinaryCrossover
from pymoo.operators.crossover.ux import UX, UniformCrossover
from pymoo.operators.mutation.bitflip import BFM, BitflipMutation
from pymoo.operators.mutation.pm import PM, PolynomialMutation
from pymoo.operators.mutation.rm import ChoiceRandomMutation
from pymoo.operators.repair.rounding import RoundingRepair

from pymoo_r2hca._engine.space import Column, NamedSpace
from pymoo_r2hca._pymoo.crossover import ClippedSBX
from pymoo_r2hca._pymoo.individuals import designs, from_designs

SIMULATED_BINARY, UNIFORM = (SBX, SimulatedBinaryCrossover, ClippedSBX), (UX, UniformCrossover)
POLYNOMIAL, BIT_FLIP = (PM, PolynomialMutation), (BFM, BitflipMutation)


def is_stock(operator: Any, *kinds: type) -> bool:
    """Whether this is exactly one of `kinds`. A subclass may do anything to individuals."""
    return type(operator) in kinds and "do" not in vars(operator)


def cross(crossover: Any, problem: Problem, parents: np.ndarray, **kwargs: Any) -> np.ndarray:
    """The children of 2×n×d parents, with every mating's first child before the second ones."""
    if not is_stock(crossover, *SIMULATED_BINARY, *UNIFORM):
        pairs = np.column_stack([from_designs(side) for side in parents])
        return designs(crossover(problem, pairs, **kwargs))
    rng = kwargs["random_state"]
    parents = parents if crossover.vtype is None else parents.astype(crossover.vtype)
    crossed = rng.random(parents.shape[1]) < get(crossover.prob)
    if crossed.any():
        X = crossover._do(problem, parents, **kwargs).astype(parents.dtype, copy=False)
    else:
        X = parents[: crossover.n_offsprings].copy()
    for k in (~crossed).nonzero()[0]:
        which = [0, 1] if len(X) == 2 else rng.choice(2, size=1, replace=False)
        X[:, k] = parents[which, k]
    return _finished(crossover, problem, X.reshape(-1, parents.shape[2]))


def mutate(mutation: Any, problem: Problem, X: np.ndarray, **kwargs: Any) -> np.ndarray:
    if not is_stock(mutation, *POLYNOMIAL, *BIT_FLIP, ChoiceRandomMutation):
        return designs(mutation(problem, from_designs(X), **kwargs))
    mutants = mutation._do(problem, X, **kwargs)
    mutated = kwargs["random_state"].random(len(X)) <= get(mutation.prob)
    return _finished(mutation, problem, np.where(mutated[:, None], mutants, X))


def _finished(operator: Any, problem: Problem, X: np.ndarray) -> np.ndarray:
    """Apply the operator's own type and repair."""
    X = X if operator.vtype is None else X.astype(operator.vtype)
    if is_stock(operator.repair, RoundingRepair):
        return np.around(X).astype(int)
    if operator.repair is not None:
        operator.repair.do(problem, pop := from_designs(X))
        return designs(pop)
    return X


class Group(NamedTuple):
    """Named variables that `MixedVariableMating` varies together, and its operators for them."""

    positions: list[int]
    column: Column  # The first one's. The others are of the same kind.
    problem: Problem
    crossover: Any
    mutation: Any

    def works_on_numbers(self) -> bool:
        """A user's operator for choices must see the options themselves."""
        stock = is_stock(self.crossover, *UNIFORM) and is_stock(self.mutation, ChoiceRandomMutation)
        plain = stock and self.crossover.repair is self.mutation.repair is None
        return plain if self.column.kind is Choice else self.column.kind is not None


def groups(space: NamedSpace, variables: dict[str, Any], mating: Any) -> Iterator[Group]:
    """In pymoo's order: by class as the classes first appear, with each choice on its own."""
    names, by_class = list(space.columns), dict[type, list[int]]()
    for position, name in enumerate(names):
        by_class.setdefault(type(variables[name]), []).append(position)
    for kind, together in by_class.items():
        column = space.columns[names[together[0]]]
        for positions in [[it] for it in together] if column.kind is Choice else [together]:
            coded = {names[it]: space.columns[names[it]].coded for it in positions}
            bounds = [getattr(variable, "bounds", (None, None)) for variable in coded.values()]
            low, high = np.array(bounds).T
            crossover, mutation = (
                table.get(kind, table.get(column.kind))
                for table in (mating.crossover, mating.mutation)
            )
            yield Group(
                positions, column, Problem(vars=coded, xl=low, xu=high), crossover, mutation
            )
