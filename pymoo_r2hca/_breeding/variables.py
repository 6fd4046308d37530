"""Fitting the default operators to a problem's kind of variables."""

from typing import Any

import numpy as np
from pymoo.core.duplicate import DefaultDuplicateElimination
from pymoo.core.mixed import (
    MixedVariableDuplicateElimination,
    MixedVariableMating,
    MixedVariableSampling,
)
from pymoo.core.population import Population
from pymoo.core.problem import Problem
from pymoo.core.variable import BoundedVariable
from pymoo.operators.crossover.sbx import SimulatedBinaryCrossover
from pymoo.operators.crossover.ux import UniformCrossover
from pymoo.operators.mutation.bitflip import BitflipMutation
from pymoo.operators.mutation.pm import PolynomialMutation
from pymoo.operators.repair.rounding import RoundingRepair
from pymoo.operators.sampling.rnd import (
    BinaryRandomSampling,
    FloatRandomSampling,
    IntegerRandomSampling,
)


def fit_operators(algorithm: Any, defaults: list[Any]) -> None:
    """Replace those of the algorithm's operators that are still `defaults`, where they must be."""
    problem, start, mating = algorithm.problem, algorithm.initialization, algorithm.mating

    def is_default(operator: Any) -> bool:
        return any(operator is default for default in defaults)

    if getattr(problem, "vars", None):
        if type(algorithm.eliminate_duplicates) is DefaultDuplicateElimination:
            algorithm.eliminate_duplicates = MixedVariableDuplicateElimination()
            start.eliminate_duplicates = algorithm.eliminate_duplicates
        if is_default(start.sampling):
            start.sampling = MixedVariableSampling()
        if is_default(mating):
            algorithm.mating = MixedVariableMating(
                selection=mating.selection,
                crossover=_by_type("crossover", mating.crossover, is_default(mating.crossover)),
                mutation=_by_type("mutation", mating.mutation, is_default(mating.mutation)),
                repair=mating.repair,
                eliminate_duplicates=algorithm.eliminate_duplicates,
            )
    elif is_default(mating) and is_default(mating.crossover) and is_default(mating.mutation):
        if problem.vtype in (bool, np.bool_):
            sampling = BinaryRandomSampling()
            mating.crossover, mating.mutation = UniformCrossover(), BitflipMutation()
        elif isinstance(problem.vtype, type) and issubclass(problem.vtype, int | np.integer):
            sampling = IntegerRandomSampling()
            for operator in (mating.crossover, mating.mutation):
                # A wide spread, as pymoo advises: rounding would undo small steps.
                operator.eta.set(3.0)
                operator.vtype, operator.repair = float, RoundingRepair()
        else:
            return
        if is_default(start.sampling):
            start.sampling = sampling


def _by_type(name: str, operator: Any, default: bool) -> dict[type, Any] | None:
    if not default and not isinstance(operator, dict):
        raise TypeError(
            f"{name} must be a dict from variable type to operator for a mixed-variable problem, "
            "as in pymoo's MixedVariableMating. Leave it out to get pymoo's."
        )
    return None if default else operator


def check_variables(problem: Problem, sampling: Any, mating: Any) -> None:
    """Refuse missing bounds where an operator needs them, and a warm start that does not fit."""
    if isinstance(sampling, np.ndarray) and not len(sampling):
        raise ValueError("sampling is empty. Give at least one design, or leave it out.")
    if variables := getattr(problem, "vars", None):
        for name, variable in variables.items():
            bounded = isinstance(variable, BoundedVariable) and variable.vtype is not bool
            if bounded and not _ordered(*variable.bounds):
                raise ValueError(
                    f"problem variable {name!r} needs finite bounds=(low, high), low <= high."
                )
        return
    if isinstance(sampling, np.ndarray):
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
    if needs_bounds and not _ordered(problem.xl, problem.xu):
        raise ValueError(
            "problem needs finite bounds with xl <= xu: pass xl and xu to its constructor, "
            "or give a sampling, crossover and mutation that work without bounds."
        )


def _ordered(low: Any, high: Any) -> bool:
    if low is None or high is None:
        return False
    return bool(np.all(np.isfinite(low) & np.isfinite(high) & np.less_equal(low, high)))
