"""An algorithm's pymoo operators, as the engine's parts use them.

Stock operators work on arrays. Any other gets individuals, and the algorithm, as it would in pymoo.
Both ways make the same random draws and the same children.
"""

import copy
from collections.abc import Callable, Iterable
from functools import cached_property, partial
from typing import Any

import numpy as np
from pymoo.core import mixed
from pymoo.core.duplicate import DefaultDuplicateElimination, NoDuplicateElimination, default_attr
from pymoo.core.mating import Mating
from pymoo.core.population import Population
from pymoo.core.repair import NoRepair
from pymoo.operators.sampling import rnd

from pymoo_r2hca._arrays.kernels.breeding import repeats
from pymoo_r2hca._checkpoint import stored_as
from pymoo_r2hca._engine import Batch, Budget, Engine, NamedSpace, Stage
from pymoo_r2hca._engine.columns import Column
from pymoo_r2hca._engine.seen import Source
from pymoo_r2hca._pymoo import batches, rules, variation
from pymoo_r2hca._pymoo.defaults import has_default_variation
from pymoo_r2hca._pymoo.individuals import from_designs, listed_designs, read
from pymoo_r2hca._pymoo.parents import ArraySelection
from pymoo_r2hca._pymoo.survival import SurvivalAdapter
from pymoo_r2hca._pymoo.variables import is_among
from pymoo_r2hca._pymoo.variation import is_stock
from pymoo_r2hca._pymoo.warm_start import best_of_many

_UNIFORM = rnd.FloatRandomSampling, rnd.IntegerRandomSampling, rnd.BinaryRandomSampling


@stored_as("ArrayMating")
class ArrayMating(Mating):
    """The mating made of an algorithm's operators. Stored studies know it by this name."""


class PymooOperators(SurvivalAdapter):
    """The engine's `Operators`, for one call.

    `defaults` are those that the user did not choose, and `given` are the designs that a warm
    start wants evaluated. `old` returns its usable evaluations.
    """

    def __init__(
        self,
        algorithm: Any,
        engine: Engine,
        stage: Stage,
        defaults: list[Any],
        given: Population,
        old: Callable[[], Batch],
    ) -> None:
        super().__init__(algorithm, engine, stage)
        self._given, self._old = given, old
        self._problem, self._space = algorithm.problem, engine.space
        self._start, self._mating = start, mating = algorithm.initialization, algorithm.mating
        self._keywords = {"algorithm": algorithm, "random_state": stage.rng}
        self._named = isinstance(engine.space, NamedSpace)
        kinds = [mixed.MixedVariableMating] if self._named else [ArrayMating, Mating]
        self._stock = is_stock(mating, *kinds)

        self.can_sample = callable(start.sampling)
        self.samples_uniformly = type(start.sampling) in (*_UNIFORM, mixed.MixedVariableSampling)
        self.is_default_sampling = is_among(start.sampling, defaults)
        self.are_defaults = self._stock and has_default_variation(mating, defaults)
        unique = type(algorithm.eliminate_duplicates) is not NoDuplicateElimination
        self.repeat_designs = unique and not (self._stock and variation.varies_reals(mating))

    @cached_property
    def _groups(self) -> list[variation.Group]:
        """There are none if only pymoo's own mating can apply the operators."""
        return variation.groups(self._space, self._problem, self._mating) if self._stock else []

    def _read(self, pop: Population) -> Batch:
        for design in read(pop, "X"):
            self._space.restore(design)
        return batches.unevaluated(self._engine, pop).replace(ids=np.zeros(len(pop), int))

    def _show(self, batch: Batch) -> Population:
        return batches.to_population(self._engine, batch)

    def _batch(self, X: np.ndarray) -> Batch:
        if X.dtype != self._space.dtype:  # Only an individual can keep another type.
            return self._read(from_designs(X))
        return self._engine.empty.of(X.astype(float, copy=False))

    def initial(self, budget: Budget, sample: Source | None = None) -> Batch:
        first = self._warm_start()
        if (missing := self._stage.pop_size - len(first)) > 0 or not self.can_sample:
            first += (sample or self._sample)(missing)
        if not first and (self._space.has_rules or not self.can_sample):
            raise ValueError(rules.NONE_ALLOWED if self.can_sample else rules.NONE_GIVEN_ALLOWED)
        return batches.affordable(first, budget)

    def _warm_start(self) -> Batch:
        """Return the best of the old data, and then the designs that are yet to be evaluated."""
        old = self._old()
        first = best_of_many(self._engine, old[~old.failed()], self) + self._repaired(self._given)
        if not first:
            return first
        self._show(first)  # pymoo knows by their individuals that old data need no evaluation.
        return self._unique(self._start.eliminate_duplicates, first)

    def given(self) -> Batch:
        return self._repaired(listed_designs(self._start.sampling, self._given))

    def _repaired(self, given: Population) -> Batch:
        return rules.obey_given(self._space, self._repair(self._start.repair, self._read(given)))

    def sample(self, n: int) -> Batch:
        return self._sample(n)[:n]

    def _sample(self, n: int) -> Batch:
        start, space = self._start, self._space
        columns = space.columns.values() if isinstance(space, NamedSpace) else []
        numeric = columns and all(column.kind for column in columns)
        if numeric and is_stock(start.sampling, mixed.MixedVariableSampling):
            sample = rules.enough(space, partial(self._draw, columns), n)
            return self._unique(start.eliminate_duplicates, sample)
        if self.can_sample:
            sample = rules.enough(space, self._initialise, n)
        else:
            sample = rules.obey_given(space, self._initialise(n))
        return self._unique(start.eliminate_duplicates, sample) if space.has_rules else sample

    def _initialise(self, n: int) -> Batch:
        return self._read(self._start.do(self._problem, n, **self._keywords))

    def _draw(self, columns: Iterable[Column], n: int) -> Batch:
        rng = self._stage.rng
        X = np.column_stack([column.coded.sample(n, random_state=rng) for column in columns])
        X = self._space.repair(self._space.spread(X.astype(float), rng))
        return self._repair(self._start.repair, self._batch(X))

    def mate(self, members: Batch, n: int, siblings: Batch, selection: Any = None) -> Batch:
        mating, children, space = self._mating, self._engine.empty, self._space
        if selection is not None:
            mating = copy.copy(mating)
            mating.selection = selection
        on_arrays = self._groups and members.is_numeric()
        breed = partial(self._mate_arrays if on_arrays else self._mate_individuals, mating, members)
        if not (on_arrays or space.has_rules):
            return self.unique(breed(n), siblings) if siblings else breed(n)
        for _ in range(max(getattr(mating, "n_max_iterations", 1), 1)):
            if (missing := n - len(children)) <= 0:
                break
            drafts = rules.enough(space, breed, missing)
            children += self.unique(drafts, members, siblings, children)[:missing]
            if space.has_rules and len(drafts) < missing:  # It has tried long enough.
                break
        return children

    def _mate_individuals(self, mating: Any, members: Batch, n: int) -> Batch:
        pop = rules.completed(self._space, self._show(members))
        return self._read(mating.do(self._problem, pop, n, **self._keywords))

    def _mate_arrays(self, mating: Any, members: Batch, n: int) -> Batch:
        return self._repair(mating.repair, self._batch(self._vary(mating.selection, members, n)))

    def vary(self, members: Batch, n: int) -> np.ndarray:
        return self._vary(self._mating.selection, members, n)[:n] if self._groups else members.X[:0]

    def _vary(self, selection: Any, members: Batch, n: int) -> np.ndarray:
        n_matings = -(-n // self._groups[0].crossover.n_offsprings)
        parents, parts = self._parents(selection, members, n_matings, 2), []
        for columns, typed, problem, crossover, mutation in self._groups:
            X = variation.cross(crossover, problem, typed(parents[..., columns]), **self._keywords)
            parts.append(variation.mutate(mutation, problem, X, **self._keywords))
        if not self._named:
            return parts[0]
        order = np.concatenate([group.positions for group in self._groups]).argsort()
        return np.hstack(parts).astype(float)[:n, order]

    def _parents(self, selection: Any, members: Batch, n: int, n_parents: int) -> np.ndarray:
        """The designs for `n` matings, as an n_parents×n×d array."""
        if isinstance(selection, ArraySelection) and "do" not in vars(selection):
            rows = selection.rows(members, n, n_parents, self._stage).T
            X, types = members.X.take(rows, 0), {usual := self._space.dtype}
            if not self._named and any(extras := members.extras.take(rows).ravel().tolist()):
                # pymoo casts children to their parents' type, which in a warm start may be any.
                own = {it.get("individual") or it.get("original") for it in extras}
                types = {np.asarray(it.X).dtype.type if it else usual for it in own}
            return X.astype(np.result_type(*types), copy=False)
        pop = self._show(members)
        chosen = np.asarray(selection(self._problem, pop, n, n_parents=2, **self._keywords)).T
        stack = self._space.encode if self._named else np.array
        return stack(read(chosen.ravel(), "X")).reshape(*chosen.shape, -1)

    def pairs(self, members: Batch, n: int) -> np.ndarray:
        return self._parents(self._mating.selection, members, n, 2)[:, :n].astype(float)

    def parents(self, members: Batch, n: int) -> np.ndarray:
        return self._parents(self._mating.selection, members, n, 1)[0, :n].astype(float)

    def conform(self, X: np.ndarray) -> Batch:
        if not self._named:
            X = X.astype(bool) if self._space.dtype is bool else X
            return self._batch(variation.conform(self._mating.mutation, self._problem, X))
        X = X.copy()
        for positions, _, problem, _, mutation in self._groups:
            X[:, positions] = variation.conform(mutation, problem, X[:, positions])
        return self._batch(X)

    def repair(self, designs: Batch) -> Batch:
        return rules.obey(self._space, self._repair(self._mating.repair, designs))

    def _repair(self, repair: Any, designs: Batch) -> Batch:
        if is_stock(repair, NoRepair) or not designs:
            return designs
        repaired = self._read(repair(self._problem, self._show(designs), **self._keywords))
        all_kept = len(repaired) == len(designs)
        return repaired.replace(origins=designs.origins) if all_kept else repaired

    def unique(self, designs: Batch, *known: Batch) -> Batch:
        return self._unique(self._mating.eliminate_duplicates, designs, *known)

    def _unique(self, test: Any, designs: Batch, *known: Batch) -> Batch:
        if type(test) is NoDuplicateElimination:
            return designs
        if self._named:
            stock = is_stock(test, mixed.MixedVariableDuplicateElimination)
            stock = stock and test.cmp_func == test.is_equal
        else:
            stock = is_stock(test, DefaultDuplicateElimination) and test.func is default_attr
        if not stock or not designs.is_numeric():
            kept = test.do(self._show(designs), *map(self._show, known))
            return batches.unevaluated(self._engine, kept)
        step = -1 if self._named else 1  # Of equal dicts, pymoo keeps the last.
        X = np.concatenate([*(batch.X for batch in known), designs.X[::step]])
        found = repeats(X, len(X) - len(designs), 0.0 if self._named else float(test.epsilon))
        return designs[~found[::step]] if any(found.tolist()) else designs

    def current(self, batch: Batch) -> Batch:
        batches.label(batch, overwrite=False)  # An individual made for `off` has no labels yet.
        return batches.current(self._engine, batch)
