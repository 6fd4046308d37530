"""pymoo's crossovers and mutations applied to arrays, which is several times quicker."""

import copy
from typing import Any, NamedTuple

import numpy as np
from pymoo.core.algorithm import Algorithm
from pymoo.core.mating import Mating
from pymoo.core.mixed import MixedVariableMating
from pymoo.core.operator import Operator
from pymoo.core.problem import Problem
from pymoo.core.variable import Binary, Choice, Integer, get
from pymoo.operators.crossover.sbx import SBX, SimulatedBinaryCrossover
from pymoo.operators.crossover.ux import UX, UniformCrossover
from pymoo.operators.mutation.bitflip import BFM, BitflipMutation
from pymoo.operators.mutation.pm import PM, PolynomialMutation
from pymoo.operators.mutation.rm import ChoiceRandomMutation

from pymoo_r2hca._constants import default
from pymoo_r2hca._problem.space import NamedSpace, Space
from pymoo_r2hca._pymoo.defaults import ClippedSBX, DefaultMating, is_default, variation_of
from pymoo_r2hca._pymoo.individuals import designs, from_designs

_FOR_REALS = SBX, SimulatedBinaryCrossover, ClippedSBX, PM, PolynomialMutation
_FOR_OTHERS = UX, UniformCrossover, BFM, BitflipMutation, ChoiceRandomMutation
_STOCK = _FOR_REALS + _FOR_OTHERS


def is_stock(operator: object, *kinds: type) -> bool:
    """Return whether this is exactly one of `kinds`. A subclass may do anything to individuals."""
    return type(operator) in kinds and "do" not in vars(operator)


def _is_plain(operator: Operator, *kinds: type) -> bool:
    """Return whether this is a stock operator that neither repairs nor casts its children."""
    return is_stock(operator, *kinds) and operator.repair is None and operator.vtype is None


class Group(NamedTuple):
    """Columns of the encoded designs that are varied together, and the operators for them."""

    columns: list[int] | slice
    dtype: type
    problem: Problem
    units: np.ndarray  # Those of `Space.units` for these columns.
    crossover: Operator
    mutation: Operator

    def children(self, parents: np.ndarray, **kwargs: Any) -> np.ndarray:
        """Return these columns of the children of 2×n×d parents, first children first."""
        parents = parents[..., self.columns].astype(self.dtype)
        rng = kwargs["random_state"]
        crossover, mutation, problem = self.crossover, self.mutation, self.problem
        if is_stock(crossover, *_STOCK):
            X = self._crossed(parents, **kwargs)
            X = _by_chance(crossover, X, parents[: len(X)], rng).reshape(-1, X.shape[-1])
            X = self.after(crossover, X)
        else:
            pairs = np.column_stack([*map(from_designs, parents)])
            X = designs(crossover(problem, pairs, **kwargs))
        if not is_stock(mutation, *_STOCK):
            return designs(mutation(problem, from_designs(X), **kwargs))
        X = _by_chance(mutation, mutation._do(problem, X, **kwargs), X, rng)
        return self.after(mutation, X)

    def varies_reals(self) -> bool:
        """Return whether its children are unrepaired real mutants, which seldom repeat a design."""
        return _is_plain(self.mutation, *_FOR_REALS) and not self.crossover.repair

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


def _adapted(operator: Operator, kind: type | None) -> Operator:
    """Return what stands in for a default SBX or PM on another kind of variable than `Real`.

    It keeps whatever the user has tuned on the default.
    """
    if kind is Integer and np.all(get(operator.eta) == default.ETA):
        operator = copy.copy(operator)
        operator.eta = default.INTEGER_ETA
    if kind not in (Binary, Choice) or not isinstance(operator, SBX | PM):
        return operator
    if isinstance(operator, SBX):
        new = UX()
    else:
        new = BFM() if kind is Binary else ChoiceRandomMutation()
        new.prob_var = operator.prob_var
    new.prob, new.repair = operator.prob, operator.repair
    return new


def groups(algorithm: Algorithm, space: Space) -> list[Group] | None:
    """Return the mating's groups, or None if its operators need more than the encoded designs.

    A `Permutation` or a `Subset` is in no group, since it has moves of its own.
    """
    problem = algorithm.problem
    variation = variation_of(algorithm)
    is_known = is_stock(algorithm.mating, DefaultMating, Mating, MixedVariableMating)
    if not is_known or None in space.kinds:
        return None

    def operator_for(given: Operator, kind: type | None, own_kind: type | None = None) -> Operator:
        if isinstance(given, dict):
            return given.get(own_kind, given.get(kind))
        return _adapted(given, kind) if is_default(algorithm, given) else given

    if not isinstance(space, NamedSpace):
        # Other operators may give the designs a type, which only individuals can keep.
        if not all(is_default(algorithm, it) or _is_plain(it, *_FOR_REALS) for it in variation):
            return None
        pair = [operator_for(it, space.kinds[0]) for it in variation]
        dtype = bool if space.dtype is bool else float
        return [Group(slice(None), dtype, problem, space.units, *pair)]
    # A subclass such as `LogReal` is a group of its own only if the user has listed it.
    listed = {kind for it in variation if isinstance(it, dict) for kind in it}
    by_kind: dict[tuple, dict[str, int]] = {}
    for name, j in space.places.items():
        if name not in space.tuples:
            kind = space.kinds[j]
            own_kind = type(problem.vars[name])
            by_kind.setdefault((kind, own_kind if own_kind in listed else kind), {})[name] = j
    found = []
    for (kind, own_kind), places in by_kind.items():
        pair = [operator_for(it, kind, own_kind) for it in variation]
        if kind is Choice and not all(_is_plain(it, *_FOR_OTHERS) for it in pair):
            return None  # The user's own operators expect the options, and not their positions.
        columns = list(places.values())
        low, high = np.asarray(space.bounds)[:, columns]
        part = Problem(n_var=len(columns), xl=low, xu=high)
        part.vars = {name: space.columns[name].coded for name in places}
        dtype = bool if kind is Binary else float
        found.append(Group(columns, dtype, part, space.units[columns], *pair))
    return found
