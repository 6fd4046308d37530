"""Survivals: ours as pymoo's algorithms call them, and any as the engine calls it."""

import copy
from functools import partial
from typing import Any

import numpy as np
from pymoo.core.population import Population
from pymoo.core.problem import Problem
from pymoo.core.survival import Survival

from pymoo_r2hca._checkpoint.parts import Part
from pymoo_r2hca._engine import Batch, Choice, Engine, Stage
from pymoo_r2hca._named.goals import Checked, goals_as_row
from pymoo_r2hca._named.outputs import plain_outputs
from pymoo_r2hca._named.problem import is_named, outputs_of
from pymoo_r2hca._pymoo.batches import evaluated, label, to_population, without_designs
from pymoo_r2hca._pymoo.individuals import read, write
from pymoo_r2hca._pymoo.progress import progress
from pymoo_r2hca._pymoo.seeds import direction_seed
from pymoo_r2hca._select.ranking import choose_feasible_first

_PLAIN_ARRAYS = (np.ndarray, np.memmap)


class ArraySurvival(Survival):
    """A survival that leaves subclasses only the choice among finite, feasible rows.

    Every survivor gets a `rank` (lower wins) and a `crowding` (higher wins) for tournaments.
    Infeasible and failed survivors rank behind all others, in order.
    """

    _settings: tuple[str, ...] = ()  # The algorithm's attributes that `_select` needs.
    _goals: Checked | None = None  # These reach every part of a run through its `Stage`.

    def __init__(self) -> None:
        super().__init__(filter_infeasible=False)  # pymoo's filter lets NaN through.

    def __setstate__(self, state: dict[str, Any]) -> None:
        # Loaded arrays may be read-only, or views of the checkpoint file.
        arrays = {name: value for name, value in state.items() if type(value) in _PLAIN_ARRAYS}
        self.__dict__.update(state | {name: np.array(value) for name, value in arrays.items()})

    def _select(self, F: np.ndarray, n_survive: int, n_parents: int, stage: Stage) -> Choice:
        """Return the `n_survive` rows of F to keep, and the rank and crowding of each of those.

        1 <= n_survive <= len(F). The first `n_parents` rows, which may be none or all, were in the
        population before.
        """
        raise NotImplementedError

    def _chosen_ref_point(self, n_obj: int, stage: Stage) -> float | None:
        return None

    def _do(
        self,
        problem: Problem,
        pop: Population,
        *args: Any,
        n_survive: int,
        algorithm: Any = None,
        random_state: Any = None,
        **kwargs: Any,
    ) -> Population:
        if n_survive < 0:
            raise ValueError(f"n_survive must be at least 0, not {n_survive}.")
        batch = without_designs(pop, problem is not None and problem.has_constraints())
        parents, stage = getattr(algorithm, "pop", None), stage_of(algorithm, random_state, self)
        stage.goals = goals_of(self, problem, batch.F.shape[1]) if batch else None
        sizes = n_survive, len(pop if parents is None else parents)
        rows, rank, crowding = choose_feasible_first(self._select, batch, *sizes, stage)
        survivors = pop[rows]
        for member, a, b in zip(survivors.tolist(), rank.tolist(), crowding.tolist(), strict=True):
            member.data["rank"], member.data["crowding"] = a, b
        return survivors


def stage_of(algorithm: Any, rng: np.random.Generator, survival: Any = None) -> Stage:
    """Where any pymoo algorithm's run stands. If it is None, that is at the end of a run."""
    names = survival._settings if isinstance(survival, ArraySurvival) else ()
    problem = getattr(algorithm, "problem", None)
    return Stage(
        rng, getattr(algorithm, "pop_size", 0), getattr(algorithm, "n_gen", 0),
        constrained=problem is not None and problem.has_constraints(),
        progress=partial(progress, algorithm), seed=partial(direction_seed, algorithm),
        memory=getattr(algorithm, "data", None),
        settings={name: getattr(algorithm, name) for name in names}, goals=None,
    )  # fmt: skip


def given_goals(survival: Any) -> Checked | None:
    """Any survival's goals, as the list or the dict that the user gave."""
    return survival._goals if isinstance(survival, ArraySurvival) else None


def goals_of(survival: Any, problem: Any, n_obj: int) -> np.ndarray | None:
    """Return any survival's goals as a row of F. A survival may be used without a problem."""
    goals = given_goals(survival)
    if goals is None:
        return None
    return goals_as_row(outputs_of(problem) if is_named(problem) else plain_outputs(n_obj), goals)


class CopiedChoice(Part):
    """A survival's choice, for a second population. It is a copy, since it may keep a tensor."""

    stored = {"CopiedChoice.survival": "_survival"}

    def __init__(self, survival: ArraySurvival) -> None:
        self._survival = copy.deepcopy(survival)

    def __call__(self, F: np.ndarray, n_survive: int, n_parents: int, stage: Stage) -> Choice:
        return self._survival._select(F, n_survive, n_parents, stage)


class SurvivalAdapter:
    """The part of the engine's `Operators` that calls the algorithm's survival."""

    def __init__(self, algorithm: Any, engine: Engine, stage: Stage) -> None:
        self._algorithm, self._engine, self._stage = algorithm, engine, stage

    def survivors(self, candidates: Batch, n_parents: int, F: np.ndarray | None = None) -> Batch:
        survival, stage = self._algorithm.survival, self._stage
        ours = type(survival).__module__.startswith("pymoo_r2hca.")
        if not ours or vars(survival).keys() & {"do", "_do"}:  # It may do anything to individuals.
            return self._on_individuals(candidates, F)
        judged = self._engine.weigh(candidates if F is None else candidates.replace(F=F))
        sizes = min(stage.pop_size, len(candidates)), n_parents
        rows, rank, crowding = choose_feasible_first(survival._select, judged, *sizes, stage)
        label(survivors := candidates[rows].replace(rank=rank + 0.0, crowding=crowding))
        return survivors

    def _on_individuals(self, candidates: Batch, F: np.ndarray | None) -> Batch:
        algorithm, pop = self._algorithm, to_population(self._engine, candidates)
        keywords = {"n_survive": self._stage.pop_size, "random_state": self._stage.rng}
        measured = read(pop, "F")
        try:
            write(pop, "F", () if F is None else F.copy())
            kept = algorithm.survival.do(algorithm.problem, pop, algorithm=algorithm, **keywords)
        finally:
            write(pop, "F", () if F is None else measured)
        return evaluated(self._engine, kept)

    def ref_point(self) -> float | None:
        survival, n_obj = self._algorithm.survival, self._algorithm.problem.n_obj
        ours = isinstance(survival, ArraySurvival)
        return survival._chosen_ref_point(n_obj, self._stage) if ours else None
