"""The goals of a pymoo run, and telling the user of those that it has missed."""

import warnings
from typing import Any

import numpy as np
from pymoo.core.population import Population

from pymoo_r2hca._arrays.goals import ScaledGoals
from pymoo_r2hca._named.goals import Objectives
from pymoo_r2hca._pymoo.batches import without_designs
from pymoo_r2hca._pymoo.survival import goals_of
from pymoo_r2hca._select.scaling import scale_of_generation

_TOLD = "r2hca_told_of_goals"  # A key of `algorithm.data`.


def stated_goals(algorithm: Any) -> dict[str, float]:
    """Any pymoo algorithm's goals, by name and in the user's terms. There may be none."""
    if (problem := getattr(algorithm, "problem", None)) is None:
        return {}
    goals = goals_of(getattr(algorithm, "survival", None), problem, problem.n_obj)
    return {} if goals is None else Objectives.of(problem, problem.n_obj).stated(goals)


def ends_of_run(algorithm: Any, F: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The ends of the scale on which a run, whose best designs are F, compares shortfalls."""
    return scale_of_generation(F, len(F), False, True, algorithm.data.copy())[1:]


def warn_of_missed_goals(algorithm: Any, best: Population | None) -> None:
    """If no feasible design meets all goals, say once what the nearest one misses."""
    problem = algorithm.problem
    values = goals_of(getattr(algorithm, "survival", None), problem, problem.n_obj)
    if values is None or best is None or algorithm.data.get(_TOLD):
        return
    batch = without_designs(best, problem.has_constraints())
    if len(F := batch.F[batch.standing()[0]]) and not (values >= F).all(axis=1).any():
        algorithm.data[_TOLD], objectives = True, Objectives.of(problem, problem.n_obj)
        goals = ScaledGoals(values, *ends_of_run(algorithm, F))
        missed = objectives.shortfalls(F[goals.distances(F).argmin()], goals.values)
        message = f"No design meets all the goals. In the nearest, {'; '.join(missed)}."
        warnings.warn(message, stacklevel=1)


def expect_new_result(algorithm: Any) -> None:
    """A run that goes on will have something new to tell."""
    algorithm.data.pop(_TOLD, None)
