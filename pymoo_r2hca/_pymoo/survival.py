"""The base class of our survivals, and what a survival is told of any pymoo algorithm's run."""

import copy
from functools import partial
from typing import Any

import numpy as np
from pymoo.core.algorithm import Algorithm
from pymoo.core.population import Population
from pymoo.core.problem import Problem
from pymoo.core.survival import Survival

from pymoo_r2hca._checkpoint import Part
from pymoo_r2hca._problem.goals import Checked, goals_as_row
from pymoo_r2hca._problem.named import is_named, outputs_of
from pymoo_r2hca._problem.outputs import plain_outputs
from pymoo_r2hca._pymoo.individuals import (
    without_designs,
)
from pymoo_r2hca._pymoo.termination import progress
from pymoo_r2hca._search.parts import Choice, Stage, choose_feasible_first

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
        *args: object,
        n_survive: int,
        algorithm: Algorithm = None,
        random_state: np.random.Generator,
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


def stage_of(algorithm: Algorithm, rng: np.random.Generator, survival: Survival = None) -> Stage:
    """Return where any pymoo algorithm's run stands. Without an algorithm, it is at its end."""
    names = survival._settings if isinstance(survival, ArraySurvival) else ()
    problem = getattr(algorithm, "problem", None)
    return Stage(
        rng, getattr(algorithm, "pop_size", 0), getattr(algorithm, "n_gen", 0),
        constrained=problem is not None and problem.has_constraints(),
        progress=partial(progress, algorithm), seed=partial(direction_seed, algorithm),
        memory=getattr(algorithm, "data", None),
        settings={name: getattr(algorithm, name) for name in names},
        goals=None if problem is None else goals_of(survival, problem, problem.n_obj),
    )  # fmt: skip


def given_goals(survival: Survival) -> Checked | None:
    """Return any survival's goals, as the list or the dict that the user gave."""
    return survival._goals if isinstance(survival, ArraySurvival) else None


def goals_of(survival: Survival, problem: Problem, n_obj: int) -> np.ndarray | None:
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


_KEY = "r2hca_seed"


def direction_seed(algorithm: Algorithm) -> int:
    """Return the seed of the run's ray directions, which is drawn once from its generator."""
    if getattr(algorithm, "random_state", None) is None:
        return 0
    if _KEY not in algorithm.data:
        algorithm.data[_KEY] = int(algorithm.random_state.integers(2**63))
    return algorithm.data[_KEY]


def forget_direction_seed(algorithm: Algorithm) -> None:
    algorithm.data.pop(_KEY, None)
