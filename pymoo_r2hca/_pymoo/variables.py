"""What a problem's designs look like, and whether its bounds and a warm start fit them."""

import copy
from typing import Any

import numpy as np
from pymoo.core.mixed import MixedVariableMating
from pymoo.core.population import Population
from pymoo.core.problem import Problem
from pymoo.core.variable import BoundedVariable
from pymoo.operators.crossover.sbx import SimulatedBinaryCrossover
from pymoo.operators.mutation.pm import PolynomialMutation
from pymoo.operators.sampling.rnd import FloatRandomSampling, IntegerRandomSampling

from pymoo_r2hca._engine.variables import check_bounds, check_sizes
from pymoo_r2hca._sizes import MOST_COLUMNS


def is_among(operator: Any, defaults: list[Any]) -> bool:
    return id(operator) in map(id, defaults)


def takes_dicts(algorithm: Any, defaults: list[Any], given: Population) -> bool | None:
    """Whether designs are dicts and not arrays, or None if only an evaluation can tell.

    pymoo gives a problem with `vars` dicts for bounds. One that has arrays there may use `vars`
    only to describe its columns, as SBArchOpt's do. The user's operators then show which it is,
    or the `given` designs of a warm start.
    """
    problem, mating = algorithm.problem, algorithm.mating
    if not getattr(problem, "vars", None):
        return False
    if not isinstance(problem.xl, np.ndarray) or isinstance(mating, MixedVariableMating):
        return True
    for operator in (getattr(mating, "crossover", None), getattr(mating, "mutation", None)):
        if operator is not None and not is_among(operator, defaults):
            return isinstance(operator, dict)
    sample = given if len(given) else algorithm.initialization.sampling
    if is_among(sample, defaults):
        return None
    if callable(sample):  # A copy and a spare generator, so that looking changes nothing.
        rng = np.random.default_rng(0)
        sample = copy.copy(sample)(problem, 2, algorithm=algorithm, random_state=rng)
    return isinstance(sample[0].X if isinstance(sample, Population) else sample[0], dict)


def check_problem_size(problem: Problem) -> None:
    """Refuse a problem beyond the limits, before anything of its size is made."""
    for name in ("n_var", "n_ieq_constr", "n_eq_constr"):
        if getattr(problem, name) > MOST_COLUMNS:
            raise ValueError(
                f"problem has {name}={getattr(problem, name):,}, above the limit of "
                f"{MOST_COLUMNS:,}. Check that number, or combine some of them."
            )
    check_sizes(getattr(problem, "vars", None) or {})


def check_named_variables(variables: dict[str, Any]) -> None:
    for name, variable in variables.items():
        if isinstance(variable, BoundedVariable) and variable.vtype is not bool:
            check_bounds(f"problem variable {name!r}", variable.bounds, variable.vtype is int)


def check_columns(problem: Any, sampling: Any, mating: Any) -> None:
    """Refuse missing bounds where an operator needs them, and a warm start that does not fit."""
    if isinstance(sampling, np.ndarray) and len(sampling):
        X = sampling.get("X") if isinstance(sampling, Population) else np.atleast_2d(sampling)
        if X.dtype != object and problem.n_var > 0 and X.shape[1:] != (problem.n_var,):
            raise ValueError(
                f"sampling must have a row per design and {problem.n_var} columns, one per "
                f"variable, not shape {X.shape}."
            )
    needs_bounds = (
        type(sampling) in (FloatRandomSampling, IntegerRandomSampling)
        or isinstance(getattr(mating, "crossover", None), SimulatedBinaryCrossover)
        or isinstance(getattr(mating, "mutation", None), PolynomialMutation)
    )
    if needs_bounds:
        fix = (
            " Pass xl and xu to its constructor, or give a sampling, crossover and mutation that "
            "work without bounds."
        )
        check_bounds("problem", (problem.xl, problem.xu), problem.vtype is int, fix)
