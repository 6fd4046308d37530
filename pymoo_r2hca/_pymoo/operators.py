"""An algorithm's pymoo operators, as the engine's parts use them.

Stock operators work on arrays. Any other gets individuals, and the algorithm, as it would in pymoo.
Both ways make the same random draws and the same children.
"""

import copy
from functools import cached_property
from typing import Any

import numpy as np
from pymoo.core.duplicate import DefaultDuplicateElimination, NoDuplicateElimination, default_attr
from pymoo.core.initialization import Initialization
from pymoo.core.mating import Mating
from pymoo.core.mixed import (
    MixedVariableDuplicateElimination,
    MixedVariableMating,
    MixedVariableSampling,
)
from pymoo.core.population import Population
from pymoo.core.repair import NoRepair
from pymoo.core.variable import Integer, Real
from pymoo.operators.sampling import rnd

from pymoo_r2hca._engine.batch import Batch
from pymoo_r2hca._engine.budget import Budget
from pymoo_r2hca._engine.space import NamedSpace, Space
from pymoo_r2hca._engine.state import Parents, Stage
from pymoo_r2hca._pymoo import batches, variation
from pymoo_r2hca._pymoo.defaults import has_default_variation
from pymoo_r2hca._pymoo.individuals import designs, from_designs, has_values, read
from pymoo_r2hca._pymoo.kernels import repeats
from pymoo_r2hca._pymoo.parents import ArraySelection
from pymoo_r2hca._pymoo.variation import cross, is_stock, mutate

_UNIFORM = (
    rnd.FloatRandomSampling, rnd.IntegerRandomSampling, rnd.BinaryRandomSampling,
    MixedVariableSampling,
)  # fmt: skip


class ArrayMating(Mating):
    """The mating made of an algorithm's operators. Stored studies know it by this name."""


def listed_designs(sampling: Any) -> Population:
    """The designs of a sampling that is an array or a population, or else none."""
    if callable(sampling):
        return Population.empty()
    return sampling if isinstance(sampling, Population) else from_designs(np.atleast_2d(sampling))


class PymooOperators:
    """Implements `Operators` for one call of the engine.

    Args:
        defaults: The operators that we chose, since the user gave none.
    """

    def __init__(
        self, algorithm: Any, space: Space, empty: Batch, stage: Stage, defaults: list[Any]
    ) -> None:
        self._space, self._empty, self._stage, self._defaults = space, empty, stage, defaults
        self._algorithm, self._problem, self._mating = (
            algorithm,
            algorithm.problem,
            algorithm.mating,
        )
        self._start = algorithm.initialization
        self._keywords = {"algorithm": algorithm, "random_state": stage.rng}

    @property
    def can_sample(self) -> bool:
        return callable(self._start.sampling)

    @property
    def samples_uniformly(self) -> bool:
        return type(self._start.sampling) in _UNIFORM

    @cached_property
    def are_defaults(self) -> bool:
        return has_default_variation(self._mating, self._defaults) and self._on_arrays

    @property
    def repeat_designs(self) -> bool:
        if type(self._algorithm.eliminate_duplicates) is NoDuplicateElimination:
            return False
        mating = self._mating
        return not (  # Plain SBX and PM make next to no repeats.
            self._on_arrays
            and is_stock(mating.mutation, *variation.POLYNOMIAL)
            and is_stock(mating.repair, NoRepair)
            and mating.mutation.repair is mating.mutation.vtype is mating.crossover.repair is None
        )

    @cached_property
    def _groups(self) -> list[variation.Group]:
        if not isinstance(self._space, NamedSpace):
            return []
        return list(variation.groups(self._space, self._problem.vars, self._mating))

    @cached_property
    def _on_arrays(self) -> bool:
        """Whether we can take the mating's steps ourselves."""
        mating = self._mating
        if isinstance(self._space, NamedSpace):
            stock = is_stock(mating, MixedVariableMating)
            return stock and all(group.works_on_numbers() for group in self._groups)
        return (
            is_stock(mating, ArrayMating, Mating)
            and is_stock(mating.crossover, *variation.SIMULATED_BINARY, *variation.UNIFORM)
            and is_stock(mating.mutation, *variation.POLYNOMIAL, *variation.BIT_FLIP)
        )

    def _read(self, pop: Population) -> Batch:
        for design in read(pop, "X"):
            self._space.restore(design)
        return batches.unevaluated(self._space, self._empty, pop)

    def _show(self, batch: Batch) -> Population:
        return batches.to_population(self._space, batch)

    def _batch(self, X: np.ndarray) -> Batch:
        if X.dtype != self._space.dtype:  # Only an individual can keep another type.
            return self._read(from_designs(X))
        return self._empty.of(X.astype(float, copy=False))

    def initial(self, budget: Budget) -> Batch:
        return batches.affordable(self._sample(self._stage.pop_size), budget)

    def given(self) -> Batch:
        pop = listed_designs(self._start.sampling)
        return self._repair(self._start.repair, self._read(pop[~has_values(pop)]))

    def sample(self, n: int) -> Batch:
        return self._sample(n)[:n]

    def _sample(self, n: int) -> Batch:
        start, space = self._start, self._space
        if isinstance(space, NamedSpace) and is_stock(start.sampling, MixedVariableSampling):
            known = all(column.kind for column in space.columns.values())
            if known and is_stock(start, Initialization):
                sample = self._repair(start.repair, self._batch(space.sample(n, self._stage.rng)))
                return self._unique(start.eliminate_duplicates, sample)
        return self._read(start.do(self._problem, n, **self._keywords))

    def mate(
        self, members: Batch, n: int, siblings: Batch | None = None, parents: Parents | None = None
    ) -> Batch:
        mating, siblings = self._mating, siblings or self._empty
        if parents is not None:
            mating = copy.copy(mating)
            mating.selection = parents
        if not self._on_arrays or np.isnan(members.X).any():
            pop = mating.do(self._problem, self._show(members), n, **self._keywords)
            return self.unique(self._read(pop), siblings) if siblings else self._read(pop)
        children = self._empty
        for _ in range(max(mating.n_max_iterations, 1)):
            if (missing := n - len(children)) <= 0:
                break
            drafts = self.repair(self._vary(mating.selection, members, missing))
            children += self.unique(drafts, members, siblings, children)[:missing]
        return children

    def _vary(self, selection: Any, members: Batch, n: int) -> Batch:
        mating, problem, keywords = self._mating, self._problem, self._keywords
        if not self._groups:
            parents = self._parents(selection, members, -(-n // mating.crossover.n_offsprings), 2)
            crossed = cross(mating.crossover, problem, parents, **keywords)
            return self._batch(mutate(mating.mutation, problem, crossed, **keywords))
        parents = self._parents(selection, members, -(-n // 2), 2)
        X = np.empty((2 * parents.shape[1], self._space.width))
        for positions, column, part, crossover, mutation in self._groups:
            crossed = cross(crossover, part, column.typed(parents[:, :, positions]), **keywords)
            X[:, positions] = mutate(mutation, part, crossed, **keywords)
        return self._batch(X[:n])

    def _parents(self, selection: Any, members: Batch, n: int, n_parents: int) -> np.ndarray:
        """The designs for `n` matings, n_parents×n×d, of the type that pymoo would find."""
        if isinstance(selection, ArraySelection) and "do" not in vars(selection):
            rows = selection.rows(members, n, n_parents, self._stage).T
            if self._groups:
                return members.X[rows]
            # pymoo casts children to their parents' type, which in a warm start may be any.
            own = [extras.individual for extras in members.extras[rows.ravel()].tolist()]
            types = {np.asarray(it.X).dtype if it else self._space.dtype for it in set(own)}
            return members.X[rows].astype(np.result_type(*types), copy=False)
        pop = self._show(members)
        chosen = np.asarray(selection(self._problem, pop, n, n_parents=2, **self._keywords)).T
        flat = chosen.ravel()
        X = self._space.encode(read(flat, "X")) if self._groups else designs(flat)
        return X.reshape(*chosen.shape, -1)

    def select(self, members: Batch, n: int) -> np.ndarray:
        return self._parents(self._mating.selection, members, n, 1)[0, :n].astype(float)

    def mutate(self, X: np.ndarray) -> Batch:
        if not self._groups:
            return self._batch(mutate(self._mating.mutation, self._problem, X, **self._keywords))
        X = X.copy()
        for positions, column, part, _, mutation in self._groups:
            if column.kind in (Real, Integer):
                X[:, positions] = mutate(mutation, part, X[:, positions], **self._keywords)
        return self._batch(X)

    def repair(self, designs: Batch) -> Batch:
        return self._repair(self._mating.repair, designs)

    def _repair(self, repair: Any, designs: Batch) -> Batch:
        if is_stock(repair, NoRepair) or not len(designs):
            return designs
        return self._read(repair(self._problem, self._show(designs), **self._keywords))

    def unique(self, designs: Batch, *known: Batch) -> Batch:
        return self._unique(self._mating.eliminate_duplicates, designs, *known)

    def _unique(self, test: Any, designs: Batch, *known: Batch) -> Batch:
        if type(test) is NoDuplicateElimination:
            return designs
        earlier = [batch.X for batch in known]
        first, named = sum(map(len, earlier)), isinstance(self._space, NamedSpace)
        if np.isnan(designs.X).any():
            found = None
        elif named and is_stock(test, MixedVariableDuplicateElimination):
            own = getattr(test.cmp_func, "__self__", None) is test
            X = np.concatenate([*earlier, designs.X[::-1]])  # Of equal designs, it keeps the last.
            found = repeats(X, first, 0.0)[::-1] if own else None
        elif (
            not named and is_stock(test, DefaultDuplicateElimination) and test.func is default_attr
        ):
            found = repeats(np.concatenate([*earlier, designs.X]), first, float(test.epsilon))
        else:
            found = None
        if found is not None:
            return designs[~found] if found.any() else designs
        return self._read(test.do(self._show(designs), *map(self._show, known)))

    def current(self, batch: Batch) -> Batch:
        return batches.current(self._space, batch)

    def copies(self, batch: Batch) -> Batch:
        return batches.copies(batch)

    def stand_ins(self, batch: Batch) -> Batch:
        return batches.stand_ins(batch)
