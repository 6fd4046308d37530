"""pymoo's crossovers and mutations applied to arrays, which is several times quicker."""

from typing import Any, NamedTuple

import numpy as np
from pymoo.core.crossover import Crossover
from pymoo.core.mating import Mating
from pymoo.core.mixed import MixedVariableMating
from pymoo.core.mutation import Mutation
from pymoo.core.operator import Operator
from pymoo.core.problem import Problem
from pymoo.core.repair import NoRepair
from pymoo.core.variable import Binary, Choice, get
from pymoo.operators.crossover.sbx import SBX, SimulatedBinaryCrossover
from pymoo.operators.crossover.ux import UX, UniformCrossover
from pymoo.operators.mutation.bitflip import BFM, BitflipMutation
from pymoo.operators.mutation.pm import PM, PolynomialMutation
from pymoo.operators.mutation.rm import ChoiceRandomMutation

from pymoo_r2hca._problem.space import NamedSpace, Space
from pymoo_r2hca._pymoo.defaults import ClippedSBX, DefaultMating, adapted, is_among, variation_of
from pymoo_r2hca._pymoo.individuals import designs, from_designs

_FOR_REALS = SBX, SimulatedBinaryCrossover, ClippedSBX, PM, PolynomialMutation
_FOR_OTHERS = UX, UniformCrossover, BFM, BitflipMutation, ChoiceRandomMutation


def is_stock(operator: object, *kinds: type) -> bool:
    """Return whether this is exactly one of `kinds`. A subclass may do anything to individuals."""
    return type(operator) in kinds and "do" not in vars(operator)


def is_plain(operator: Operator, *kinds: type) -> bool:
    """Return whether this is a stock operator that neither repairs nor casts its children."""
    return is_stock(operator, *kinds) and operator.repair is None and operator.vtype is None


class Group(NamedTuple):
    """Columns of the encoded designs that are varied together, and the operators for them."""

    columns: list[int] | slice
    dtype: type
    problem: Problem
    units: np.ndarray  # Those of `Space.units` for these columns.
    crossover: Crossover
    mutation: Mutation

    def children(self, parents: np.ndarray, **kwargs: Any) -> np.ndarray:
        """Return these columns of the children of 2×n×d parents, first children first."""
        parents, rng = parents[..., self.columns].astype(self.dtype), kwargs["random_state"]
        crossover, mutation, problem = self.crossover, self.mutation, self.problem
        if not is_stock(crossover, *_FOR_REALS, *_FOR_OTHERS):
            X = designs(
                crossover(problem, np.column_stack([*map(from_designs, parents)]), **kwargs)
            )
        else:
            X = self._crossed(parents, **kwargs)
            X = _by_chance(crossover, X, parents[: len(X)], rng).reshape(-1, X.shape[-1])
            X = self.after(crossover, X)
        if not is_stock(mutation, *_FOR_REALS, *_FOR_OTHERS):
            return designs(mutation(problem, from_designs(X), **kwargs))
        return self.after(
            mutation, _by_chance(mutation, mutation._do(problem, X, **kwargs), X, rng)
        )

    def _crossed(self, parents: np.ndarray, **kwargs: object) -> np.ndarray:
        """Apply a stock crossover in larger units if need be, as SBX ignores tiny differences."""
        problem, units = self.problem, self.units
        if units.min() == 1:
            return self.crossover._do(problem, parents, **kwargs)
        scaled = Problem(n_var=len(units), xl=problem.xl / units, xu=problem.xu / units)
        return self.crossover._do(scaled, parents / units, **kwargs) * units

    def after(self, operator: Operator, X: np.ndarray) -> np.ndarray:
        """Return the rows after the operator's own repair."""
        if operator.repair is None:
            return X
        pop = from_designs(X)
        operator.repair.do(self.problem, pop)
        return designs(pop)


def _by_chance(
    operator: Operator, new: np.ndarray, old: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """Return the new rows where the operator acts, by its `prob`, and otherwise the old ones."""
    chance = get(operator.prob)
    if isinstance(chance, float) and chance >= 1:
        return new
    return np.where((rng.random(new.shape[-2]) < chance)[:, None], new, old)


def groups(
    space: Space, problem: Problem, mating: Mating, defaults: list[object]
) -> list[Group] | None:
    """Return a mating's groups, or None if its operators need more than the encoded designs.

    A `Permutation` or a `Subset` is in no group, since it has moves of its own.
    """
    if not is_stock(mating, DefaultMating, Mating, MixedVariableMating) or None in space.kinds:
        return None

    def operators(kind: Any, own_kind: type | None = None) -> list[Operator]:
        found = []
        for given in variation_of(mating):
            if isinstance(given, dict):
                found.append(given.get(own_kind, given.get(kind)))
            else:
                found.append(adapted(given, kind) if is_among(given, defaults) else given)
        return found

    if not isinstance(space, NamedSpace):
        # Other operators may give the designs a type, which only individuals can keep.
        if all(is_among(it, defaults) or is_plain(it, *_FOR_REALS) for it in variation_of(mating)):
            dtype = bool if space.dtype is bool else float
            return [Group(slice(None), dtype, problem, space.units, *operators(space.kinds[0]))]
        return None
    listed = {kind for it in variation_of(mating) if isinstance(it, dict) for kind in it}
    names: dict[tuple, dict[str, int]] = {}
    for name, j in space.places.items():
        if name in space.tuples:
            continue
        kind, own_kind = space.kinds[j], type(problem.vars[name])
        names.setdefault((kind, own_kind if own_kind in listed else kind), {})[name] = j
    found = []
    for (kind, own_kind), positions in names.items():
        pair, columns = operators(kind, own_kind), list(positions.values())
        if kind is Choice and not all(is_plain(it, *_FOR_OTHERS) for it in pair):
            return None  # The user's own operators expect the options, and not their positions.
        low, high = np.asarray(space.bounds)[:, columns]
        part = Problem(n_var=len(columns), xl=low, xu=high)
        part.vars = {it: space.columns[it].coded for it in positions}
        found.append(
            Group(columns, bool if kind is Binary else float, part, space.units[columns], *pair)
        )
    return found


def varies_reals(mating: Mating, found: list[Group] | None) -> bool:
    """Return whether the children are unrepaired mutants in real variables, which seldom repeat."""
    if not found or not is_stock(mating.repair, NoRepair):
        return False
    return all(is_plain(it.mutation, *_FOR_REALS) and not it.crossover.repair for it in found)
