"""An algorithm's pymoo operators, as the engine's parts use them.

Stock operators work on arrays. Any other gets individuals, and the algorithm, as it would in pymoo.
"""

import copy
import warnings
from functools import cached_property, partial

import numpy as np
from pymoo.core.algorithm import Algorithm
from pymoo.core.duplicate import (
    DefaultDuplicateElimination,
    DuplicateElimination,
    NoDuplicateElimination,
    default_attr,
)
from pymoo.core.mixed import MixedVariableDuplicateElimination, MixedVariableSampling
from pymoo.core.population import Population
from pymoo.core.repair import NoRepair, Repair
from pymoo.operators.sampling import rnd

from pymoo_r2hca._problem.rules import LEFT_OUT, RuledSpace
from pymoo_r2hca._problem.space import NamedSpace
from pymoo_r2hca._pymoo.defaults import (
    DefaultDuplicates,
    DefaultSampling,
    has_default_variation,
    is_default,
)
from pymoo_r2hca._pymoo.individuals import (
    affordable,
    as_edited,
    evaluated,
    from_designs,
    has_values,
    label,
    population,
    read,
    to_population,
    unevaluated,
    write,
)
from pymoo_r2hca._pymoo.parents import ArraySelection
from pymoo_r2hca._pymoo.survival import ArraySurvival
from pymoo_r2hca._pymoo.variation import Group, groups, is_stock
from pymoo_r2hca._search.batch import Batch
from pymoo_r2hca._search.breeding import offspring
from pymoo_r2hca._search.climbing import climb
from pymoo_r2hca._search.engine import Engine
from pymoo_r2hca._search.kernels import repeats
from pymoo_r2hca._search.parts import Budget, Stage, choose_feasible_first
from pymoo_r2hca._search.seen import Source

_UNIFORM = (
    DefaultSampling, MixedVariableSampling, rnd.FloatRandomSampling, rnd.IntegerRandomSampling,
    rnd.BinaryRandomSampling,
)  # fmt: skip
_MOST_TRIES = 100_000  # random designs, to find those that the rules allow
_LARGEST_DRAW = 1000  # pymoo's test for duplicates compares all pairs.
_BEFORE_CLIMBING = 2000  # random designs, after which a search for the known limits is quicker
_AT_ONCE = 500  # old designs in one selection, whose time grows with the square of their number
_FIX = (
    "Check that allowed returns True for a good design, narrow the bounds, or state an equality "
    "with sums, since no random design meets one. A limit on an output of known is searched for."
)


def _warn(reason: str) -> None:
    warnings.warn(f"Almost no design is allowed. {reason}", RuntimeWarning, stacklevel=1)


class PymooOperators:
    """The engine's `Operators`, made from an `EngineAlgorithm` for one call of the engine."""

    def __init__(self, algorithm: Algorithm, engine: Engine, stage: Stage) -> None:
        self._algorithm, self._engine, self._stage = algorithm, engine, stage
        self._problem, self._space = algorithm.problem, engine.space
        self._start, self._mating = algorithm.initialization, algorithm.mating
        self._keywords = {"algorithm": algorithm, "random_state": stage.rng}
        self.can_sample = callable(self._start.sampling)
        self.samples_uniformly = type(self._start.sampling) in _UNIFORM
        self.is_default_sampling = is_default(algorithm, self._start.sampling)
        self._shortage = ""  # Why the last random designs were too few, if the rules are the cause.

    @cached_property
    def _groups(self) -> list[Group] | None:
        return groups(self._algorithm, self._space)

    @cached_property
    def are_defaults(self) -> bool:
        return self._groups is not None and has_default_variation(self._algorithm)

    @cached_property
    def may_repeat(self) -> bool:
        if type(self._algorithm.eliminate_duplicates) is NoDuplicateElimination:
            return False
        if self._space.is_repaired or not self._groups:
            return True
        is_unrepaired = is_stock(self._mating.repair, NoRepair)
        return not (is_unrepaired and all(group.varies_reals() for group in self._groups))

    def _as_batch(self, pop: Population) -> Batch:
        """Return the individuals that a pymoo operator has made as new designs, without ids."""
        for design in read(pop, "X"):
            self._space.restore(design)
        return unevaluated(self._engine, pop).replace(ids=np.zeros(len(pop), int))

    def initial(self, budget: Budget, sample: Source | None = None) -> Batch:
        old = self._algorithm._old_batch()
        first = self.best_of_many(old[~old.failed()]) + self._listed(self._algorithm._given)
        if first:
            to_population(self._engine, first)  # pymoo knows by these that they are evaluated.
            first = self.unique(first, test=self._start.eliminate_duplicates)
        n_missing = self._stage.pop_size - len(first)
        if n_missing > 0 or not self.can_sample:
            first += (sample or self._sample)(n_missing)
        if not first and not self.can_sample:
            raise ValueError(
                "None of the designs in sampling is allowed and within bounds. Give others, or "
                "leave it out."
            )
        if not first and self._shortage:
            raise ValueError(self._shortage)
        if self._shortage and len(first) < self._stage.pop_size and not self._engine.archive:
            _warn(f"The first batch has only {len(first)} designs. {self._shortage}")
        return affordable(first, budget)

    def best_of_many(self, batch: Batch) -> Batch:
        """Let the survival thin a long history, part by part, until one selection can take it."""
        best = self._engine.empty
        while len(batch) > _AT_ONCE:
            candidates = best + batch[:_AT_ONCE]
            batch = batch[_AT_ONCE:]
            best = self.survivors(candidates, len(best) or len(candidates))
            self._engine.exclude(candidates[best.rows_of(candidates.ids) < 0])
        return best + batch

    def given(self) -> Batch:
        sampling = population([]) if self.can_sample else self._start.sampling
        if not isinstance(sampling, Population):
            sampling = from_designs(np.atleast_2d(sampling))
        return self._listed(population([*self._algorithm._given, *sampling]))

    def _listed(self, given: Population) -> Batch:
        """Return designs that the user has listed, repaired, and warn if any are left out."""
        batch = self._users_repair(self._start.repair, self._as_batch(given))
        kept = self._by_rules(batch)
        kept = kept[self._space.contains(kept.X)]
        if len(kept) < len(batch):
            message = f"{len(batch) - len(kept)} of the designs in sampling {LEFT_OUT}."
            warnings.warn(message, stacklevel=1)
        return kept

    def sample(self, n: int) -> Batch:
        return self._sample(n)[:n]

    def _sample(self, n: int) -> Batch:
        """Return `n` designs from the sampling, or all of them if it is a list or gives more."""
        space = self._space
        if not self.can_sample:
            drawn = self.given()
        elif isinstance(space, RuledSpace) and space.has_known_limits and self._draws_freely():
            drawn = self._tried(self._draw, n, _BEFORE_CLIMBING)
            drawn += self._climbed(space, n - len(drawn))
        else:
            drawn = self._enough(self._draw, n)
        return self.unique(drawn, test=self._start.eliminate_duplicates)

    def _climbed(self, space: RuledSpace, n: int) -> Batch:
        """Return up to `n` designs that a search has brought within the known outputs' limits."""
        if n <= 0:
            return self._engine.empty
        X, violation = climb(space, n, self._stage.rng)
        self._shortage = ""
        if violation.any():
            nearest = space.decode(X[violation > 0])[0]
            self._shortage = (
                "A search found too few designs that meet the rules and the limits on known "
                f"outputs. The nearest other, {nearest}, {space.fault(nearest)}. Ease a limit, or "
                "give a design that meets them as sampling."
            )
        found = self._engine.empty.of(X[violation == 0])
        return self._by_rules(self._users_repair(self._start.repair, found))

    def _draws_freely(self) -> bool:
        """Return whether the sampling is uniform, and keeps no rules of the user's own."""
        is_ours = is_stock(self._start.sampling, DefaultSampling, MixedVariableSampling)
        return is_ours and all(self._space.kinds)

    def _draw(self, n: int) -> Batch:
        start, space = self._start, self._space
        if self._draws_freely():
            drawn = self._engine.empty.of(space.sample(n, self._stage.rng))
            return self._users_repair(start.repair, drawn)
        return self._as_batch(start.do(self._problem, n, **self._keywords))

    def _enough(self, draw: Source, n: int) -> Batch:
        """Return `n` designs from `draw`, or note why they are fewer, and warn if there is none."""
        found = self._tried(draw, n, _MOST_TRIES)
        if self._shortage and not found:
            _warn(self._shortage)
        return found

    def _tried(self, draw: Source, n: int, most_tries: int) -> Batch:
        """Return `n` designs from `draw`, which is called again for those that the rules refuse."""
        drawn = draw(n)
        self._shortage = ""
        found = self._by_rules(drawn)
        tries = len(drawn)
        if len(found) == len(drawn):
            return found
        while len(found) < n and tries < most_tries and drawn:
            drawn = draw(min(tries, _LARGEST_DRAW))
            found = found + self._by_rules(drawn)
            tries = tries + len(drawn)
        if len(found) < n and drawn:
            self._shortage = f"{len(found) or 'None'} of {most_tries:,} random designs"
            self._shortage += f" {'are' if len(found) > 1 else 'is'} allowed. {_FIX}"
        return found[:n]

    def mate(self, members: Batch, n: int, siblings: Batch, selection: object = None) -> Batch:
        if selection is not None:
            other = copy.copy(self)
            other._mating = copy.copy(self._mating)
            other._mating.selection = selection
            return other.mate(members, n, siblings)
        on_arrays = self._groups is not None and members.is_numeric()
        breed = partial(self._mate_arrays if on_arrays else self._mate_individuals, members)
        if not (on_arrays or self._space.has_rules):  # pymoo's mating tries again by itself.
            return self.unique(breed(n), siblings) if siblings else breed(n)
        children = self._engine.empty
        for _ in range(max(getattr(self._mating, "n_max_iterations", 1), 1)):
            n_missing = n - len(children)
            drafts = self._enough(breed, n_missing)
            children += self.unique(drafts, members, siblings, children)[:n_missing]
            if len(children) == n or (self._space.has_rules and len(drafts) < n_missing):
                break
        return children

    def _mate_individuals(self, members: Batch, n: int) -> Batch:
        pop = to_population(self._engine, members)
        if isinstance(self._space, RuledSpace):  # pymoo's matings look up every variable.
            pop = population(list(map(copy.copy, pop)))
            write(pop, "X", map(self._space.complete, read(pop, "X")))
        return self._as_batch(self._mating.do(self._problem, pop, n, **self._keywords))

    def _mate_arrays(self, members: Batch, n: int) -> Batch:
        return self._repaired(self.vary(members, n))

    def vary(self, members: Batch, n: int) -> np.ndarray:
        found = self._groups or []
        n_matings = -(-n // min((group.crossover.n_offsprings for group in found), default=1))
        parents = self.parents(members, n_matings, 2)
        X = np.empty((n, self._space.width))
        for group in found:
            X[:, group.columns] = group.children(parents, **self._keywords)[:n]
        for columns, variable in self._space.tuples.values():
            chance = 1 / len(self._problem.vars)
            X[:, columns] = offspring(variable, parents[..., columns], chance, self._stage.rng)[:n]
        return X

    def parents(self, members: Batch, n: int, n_parents: int) -> np.ndarray:
        selection = self._mating.selection
        if isinstance(selection, ArraySelection) and "do" not in vars(selection):
            return members.X.take(selection.rows(members, n, n_parents, self._stage).T, 0)
        pop = to_population(self._engine, members)
        chosen = np.asarray(selection(self._problem, pop, n, n_parents=2, **self._keywords)).T
        X = self._space.encode(read(chosen.ravel(), "X"))
        return X.reshape(*chosen.shape, -1)[:n_parents, :n]

    def designs(self, X: np.ndarray) -> Batch:
        if self._groups and self.are_defaults:
            for group in self._groups:
                if group.mutation.repair is not None:  # The user has set it on our operator.
                    X[:, group.columns] = group.after(group.mutation, X[:, group.columns])
        return self._by_rules(self._repaired(X))

    def _repaired(self, X: np.ndarray) -> Batch:
        """Return children's rows as designs, after the space's repair and then the mating's."""
        return self._users_repair(self._mating.repair, self._engine.empty.of(self._space.repair(X)))

    def _users_repair(self, repair: Repair, batch: Batch) -> Batch:
        if is_stock(repair, NoRepair) or not batch:
            return batch
        pop = to_population(self._engine, batch)
        return self._as_batch(repair(self._problem, pop, **self._keywords))

    def _by_rules(self, batch: Batch) -> Batch:
        """Return the designs repaired, without those that are refused. Evaluated ones all stay."""
        space = self._space
        if not (space.has_rules and isinstance(space, NamedSpace) and batch):
            return batch
        X = batch.X.copy()
        is_paid = np.zeros(len(batch), bool)
        given = {}  # The individuals to repair, by row. The other designs have been repaired.
        for row in batch.with_extras("individual"):
            member = batch.extras[row]["individual"]
            space.check(member.X)
            is_paid[row] = has_values(population([member]))[0] or "outputs" in member.data
            if not is_paid[row]:
                given[row] = member
        if given:
            X[list(given)] = space.repair(X[list(given)])
        for row, member in given.items():
            member.X = space.tidied(member.X, X[row])
        kept = is_paid.copy()
        kept[~is_paid] = space.allows(X[~is_paid])
        return batch.replace(X=X)[kept]

    def unique(self, batch: Batch, *known: Batch, test: DuplicateElimination = None) -> Batch:
        test = test or self._mating.eliminate_duplicates
        if type(test) is NoDuplicateElimination or not batch:
            return batch
        if is_stock(test, MixedVariableDuplicateElimination):
            is_usual = test.cmp_func == test.is_equal
        else:
            is_usual = is_stock(test, DefaultDuplicates, DefaultDuplicateElimination)
            is_usual = is_usual and test.func is default_attr
        if not (is_usual and batch.is_numeric()):
            pops = [to_population(self._engine, it) for it in (batch, *known)]
            return unevaluated(self._engine, test.do(*pops))
        X = np.concatenate([it.X for it in (*known, batch)])
        distance = 0.0  # pymoo's is absolute, and would make all designs in tiny units the same.
        if not isinstance(self._space, NamedSpace):
            distance = float(test.epsilon) * self._space.units.min()
        found = repeats(X, len(X) - len(batch), distance)
        return batch[~found] if found.any() else batch

    def survivors(self, candidates: Batch, n_parents: int, stage: Stage | None = None) -> Batch:
        survival, stage = self._algorithm.survival, stage or self._stage
        is_ours = type(survival).__module__.startswith("pymoo_r2hca.")
        if not is_ours or vars(survival).keys() & {"do", "_do"}:
            pop = to_population(self._engine, candidates)
            kept = survival.do(self._problem, pop, n_survive=stage.pop_size, **self._keywords)
            return evaluated(self._engine, kept)
        judged = self._engine.rescale(candidates)
        sizes = min(stage.pop_size, len(candidates)), n_parents
        rows, rank, crowding = choose_feasible_first(survival._select, judged, *sizes, stage)
        return self.ranked(candidates[rows], rank, crowding)

    def ranked(self, members: Batch, rank: np.ndarray, crowding: np.ndarray) -> Batch:
        members = members.replace(rank=rank + 0.0, crowding=crowding)
        label(members)
        return members

    def ref_point(self) -> float | None:
        survival = self._algorithm.survival
        is_ours = isinstance(survival, ArraySurvival)
        return survival._chosen_ref_point(self._problem.n_obj, self._stage) if is_ours else None

    def current(self, batch: Batch) -> Batch:
        label(batch, overwrite=False)  # An individual that was made for `off` has no labels yet.
        return as_edited(self._engine, batch)
