"""pymoo's crossovers and mutations, applied to arrays.

The random draws and the children are those of calling the operator on individuals, which is
several times slower. An operator that we do not know is called that way.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from pymoo.core.mixed import MixedVariableMating
from pymoo.core.problem import Problem
from pymoo.core.repair import NoRepair
from pymoo.core.variable import Choice, get
from pymoo.operators.crossover.sbx import SBX, SimulatedBinaryCrossover
from pymoo.operators.crossover.ux import UX, UniformCrossover
from pymoo.operators.mutation.bitflip import BFM, BitflipMutation
from pymoo.operators.mutation.pm import PM, PolynomialMutation
from pymoo.operators.mutation.rm import ChoiceRandomMutation
from pymoo.operators.repair.rounding import RoundingRepair

from pymoo_r2hca._engine import NamedSpace, Space
from pymoo_r2hca._engine.variables import LogReal, Ordered
from pymoo_r2hca._pymoo.crossover import ClippedSBX
from pymoo_r2hca._pymoo.individuals import designs, from_designs

_CROSSOVERS = SBX, SimulatedBinaryCrossover, ClippedSBX, UX, UniformCrossover
_MUTATIONS = PM, PolynomialMutation, BFM, BitflipMutation, ChoiceRandomMutation


def is_stock(operator: Any, *kinds: type) -> bool:
    """Whether this is exactly one of `kinds`. A subclass may do anything to individuals."""
    return type(operator) in kinds and "do" not in vars(operator)


def varies_reals(mating: Any) -> bool:
    """Whether the children are plain polynomial mutants, which hardly ever repeat a design."""
    plain = is_stock(mating.mutation, PM, PolynomialMutation) and is_stock(mating.repair, NoRepair)
    return (
        plain and mating.mutation.repair is mating.mutation.vtype is mating.crossover.repair is None
    )


def cross(crossover: Any, problem: Problem, parents: np.ndarray, **kwargs: Any) -> np.ndarray:
    """The children of 2×n×d parents, with every mating's first child before the second ones."""
    if not is_stock(crossover, *_CROSSOVERS):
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
    return conform(crossover, problem, X.reshape(-1, parents.shape[2]))


def mutate(mutation: Any, problem: Problem, X: np.ndarray, **kwargs: Any) -> np.ndarray:
    if not is_stock(mutation, *_MUTATIONS):
        return designs(mutation(problem, from_designs(X), **kwargs))
    mutants = mutation._do(problem, X, **kwargs)
    mutated = kwargs["random_state"].random(len(X)) <= get(mutation.prob)
    return conform(mutation, problem, np.where(mutated[:, None], mutants, X))


def conform(operator: Any, problem: Problem, X: np.ndarray) -> np.ndarray:
    """Apply the operator's own type and repair, which for integers is rounding."""
    X = X if operator.vtype is None else X.astype(operator.vtype)
    if is_stock(operator.repair, RoundingRepair):
        return np.around(X).astype(int)
    if operator.repair is not None:
        operator.repair.do(problem, pop := from_designs(X))
        return designs(pop)
    return X


class Group(NamedTuple):
    """Variables that a mating varies together, and its operators for them."""

    positions: Any
    typed: Callable[[np.ndarray], np.ndarray]  # It casts their numbers for those operators.
    problem: Problem
    crossover: Any
    mutation: Any


def groups(space: Space, problem: Problem, mating: Any) -> list[Group]:
    """A stock mating's groups, or none if an operator needs more than the designs' numbers.

    Named variables go in pymoo's order: by class as these first appear, with each choice alone.
    """
    if not isinstance(space, NamedSpace):
        whole = Group(slice(None), np.asarray, problem, mating.crossover, mating.mutation)
        return [whole] if _is_stock_pair(whole) else []
    names, by_class, found = list(space.columns), dict[type, list[int]](), []
    for position, name in enumerate(names):
        by_class.setdefault(type(problem.vars[name]), []).append(position)
    for kind, together in by_class.items():
        column, tables = space.columns[names[together[0]]], (mating.crossover, mating.mutation)
        operators = [table.get(kind, table.get(column.kind)) for table in tables]
        for positions in [[it] for it in together] if column.kind is Choice else [together]:
            coded = {names[it]: space.columns[names[it]].coded for it in positions}
            low, high = np.array([getattr(it, "bounds", (None, None)) for it in coded.values()]).T
            group = Group(positions, column.typed, Problem(vars=coded, xl=low, xu=high), *operators)
            plain = (
                _is_stock_pair(group) and group.crossover.repair is group.mutation.repair is None
            )
            if column.kind is None or (column.kind is Choice and not plain):
                return []
            found.append(group)
    return found


def check_mating(space: Space, problem: Problem, mating: Any) -> None:
    """pymoo's own mating has no operators for our kinds, and would fail after the first designs."""
    if not (isinstance(space, NamedSpace) and isinstance(mating, MixedVariableMating)):
        return
    ours = {type(it) for it in problem.vars.values() if isinstance(it, LogReal | Ordered)}
    lacking = ours - (mating.crossover.keys() & mating.mutation.keys())
    if not lacking or type(mating)._do is not MixedVariableMating._do:
        return
    if not (is_stock(mating, MixedVariableMating) and groups(space, problem, mating)):
        raise TypeError(
            f"crossover and mutation need an operator for {lacking.pop().__name__}. Since the "
            "mating, an operator for Choice or a kind of variable is your own, pymoo breeds the "
            "values themselves. Add one to both dicts, or use Real and Integer."
        )


def _is_stock_pair(group: Group) -> bool:
    return is_stock(group.crossover, *_CROSSOVERS) and is_stock(group.mutation, *_MUTATIONS)
