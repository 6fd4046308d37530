"""The goals of a pymoo run, and telling the user of those that it has missed."""

import warnings
from typing import NamedTuple

import numpy as np
from pymoo.core.algorithm import Algorithm
from pymoo.core.population import Population
from pymoo.core.problem import Problem
from pymoo.core.result import Result
from pymoo.core.survival import Survival

from pymoo_r2hca._indicators.goals import ScaledGoals
from pymoo_r2hca._indicators.tails import with_zeros_near
from pymoo_r2hca._problem.goals import as_stated, shortfalls
from pymoo_r2hca._problem.named import outputs_of
from pymoo_r2hca._pymoo.individuals import without_designs
from pymoo_r2hca._pymoo.survival import goals_of
from pymoo_r2hca._selection.scaling import scale_of_generation

_TOLD = "r2hca_told_of_goals"  # A key of `algorithm.data`.
_NOTED = "_r2hca_goals"  # An attribute of a result.


class RunGoals(NamedTuple):
    stated: dict[str, float]  # By name, and in the user's terms. There may be none.
    ends: tuple[np.ndarray, np.ndarray] | None  # Those of the scale on which they were compared.


def check_against(survival: Survival, problem: Problem) -> None:
    """Refuse goals that do not suit the problem, or whose sign looks wrong."""
    values = goals_of(survival, problem)
    if values is None or isinstance(survival._goals, dict):
        return
    outputs = outputs_of(problem)
    for name, value in zip(outputs.objectives, values.tolist(), strict=True):
        if name in outputs.maximise and 0 < value < np.inf:
            raise ValueError(
                f"A list of goals is in F's terms, where {name!r} is negated, so {value:g} means "
                f"at least {as_stated(outputs, values)[name]:g}. For your own terms, give a dict."
            )


def stated_goals(algorithm: Algorithm) -> dict[str, float]:
    """Return any pymoo algorithm's goals, by name and in the user's terms."""
    problem = getattr(algorithm, "problem", None)  # A result may have no algorithm.
    goals = None if problem is None else goals_of(getattr(algorithm, "survival", None), problem)
    return {} if goals is None else as_stated(outputs_of(problem), goals)


def _run_goals(algorithm: Algorithm, best: Population | None) -> RunGoals:
    stated = stated_goals(algorithm)
    ends = None
    if stated and best is not None:
        F = _feasible(algorithm, best)
        if len(F):
            ends = scale_of_generation(F, len(F), False, True, algorithm.data.copy())[1:]
    return RunGoals(stated, ends)


def _feasible(algorithm: Algorithm, best: Population) -> np.ndarray:
    """Return the objectives of the feasible individuals."""
    batch = without_designs(best, algorithm.problem.has_constraints())
    return with_zeros_near(batch.F[batch.by_feasibility()[0]])


def note_goals(res: Result, algorithm: Algorithm) -> None:
    """Store the goals in a result, since its algorithm may go on under others."""
    setattr(res, _NOTED, tuple(_run_goals(algorithm, res.opt)))


def goals_of_result(res: Result) -> RunGoals:
    noted = getattr(res, _NOTED, None)
    return _run_goals(res.algorithm, res.opt) if noted is None else RunGoals(*noted)


def warn_of_missed_goals(algorithm: Algorithm, best: Population | None) -> None:
    """If no feasible design meets all goals, say once what the nearest one misses."""
    values = goals_of(algorithm.survival, algorithm.problem)
    ends = _run_goals(algorithm, best).ends
    if algorithm.data.get(_TOLD) or ends is None or values is None:
        return
    goals = ScaledGoals(values, *ends)
    F = _feasible(algorithm, best)
    if not goals.met(F).any():
        algorithm.data[_TOLD] = True
        nearest = F[goals.distances(F).argmin()]
        missed = "; ".join(shortfalls(outputs_of(algorithm.problem), nearest, values))
        warnings.warn(
            "No design meets all the goals. A longer run or another seed may yet find one. In the "
            f"nearest, {missed}.",
            stacklevel=1,
        )


def expect_new_result(algorithm: Algorithm) -> None:
    """Allow another warning of missed goals, since the run goes on."""
    algorithm.data.pop(_TOLD, None)
