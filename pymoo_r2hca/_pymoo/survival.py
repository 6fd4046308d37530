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
from pymoo_r2hca._pymoo.individuals import without_designs
from pymoo_r2hca._pymoo.termination import progress
from pymoo_r2hca._search.parts import Choice, Stage, choose_feasible_first

DIRECTION_SEED = "r2hca_seed"  # A key of `algorithm.data`.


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
        for name, value in state.items():
            is_array = type(value) in (np.ndarray, np.memmap)
            setattr(self, name, np.array(value) if is_array else value)

    def _select(self, F: np.ndarray, n_survive: int, n_parents: int, stage: Stage) -> Choice:
        """Return the `n_survive` rows of F to keep, and the rank and crowding of each of those.

        1 <= n_survive <= len(F). The first `n_parents` rows, which may be none or all, were in the
        population before.
        """
        raise NotImplementedError

    def _chosen_ref_point(self, n_obj: int, stage: Stage) -> float | None:
        """Return the reference point in scaled space, if the user has chosen one."""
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
        stage = stage_of(algorithm, random_state, self)
        stage.goals = goals_of(self, problem, batch.F.shape[1])  # There may be no algorithm.
        parents = getattr(algorithm, "pop", None)
        n_parents = len(pop if parents is None else parents)
        rows, rank, crowding = choose_feasible_first(
            self._select, batch, n_survive, n_parents, stage
        )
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
        progress=partial(progress, algorithm), seed=partial(_direction_seed, algorithm),
        memory=getattr(algorithm, "data", None),
        settings={name: getattr(algorithm, name) for name in names},
        goals=None if problem is None else goals_of(survival, problem),
    )  # fmt: skip


def goals_of(survival: Survival, problem: Problem, n_obj: int = 0) -> np.ndarray | None:
    """Return any survival's goals as a row of F. Give `n_obj` if the problem may be a dummy."""
    if not isinstance(survival, ArraySurvival) or survival._goals is None:
        return None
    outputs = outputs_of(problem) if is_named(problem) else plain_outputs(n_obj or problem.n_obj)
    return goals_as_row(outputs, survival._goals)


class CopiedChoice(Part):
    """A survival's choice, for a second population. It is a copy, since it may keep a tensor."""

    stored = {"CopiedChoice.survival": "_survival"}

    def __init__(self, survival: ArraySurvival) -> None:
        self._survival = copy.deepcopy(survival)

    def __call__(self, F: np.ndarray, n_survive: int, n_parents: int, stage: Stage) -> Choice:
        return self._survival._select(F, n_survive, n_parents, stage)


def _direction_seed(algorithm: Algorithm) -> int:
    """Return the seed of the run's ray directions, which is drawn once from its generator."""
    if getattr(algorithm, "random_state", None) is None:
        return 0
    if DIRECTION_SEED not in algorithm.data:
        algorithm.data[DIRECTION_SEED] = int(algorithm.random_state.integers(2**63))
    return algorithm.data[DIRECTION_SEED]
