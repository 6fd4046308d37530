"""Checks on an algorithm's arguments, and on whether its operators suit the problem."""

import copy
import inspect
from os import PathLike

import numpy as np
from pymoo.core.algorithm import Algorithm
from pymoo.core.mating import Mating
from pymoo.core.mixed import MixedVariableMating
from pymoo.core.population import Population
from pymoo.core.problem import Problem
from pymoo.core.result import Result
from pymoo.core.variable import BoundedVariable
from pymoo.operators.crossover.sbx import SimulatedBinaryCrossover
from pymoo.operators.mutation.pm import PolynomialMutation
from pymoo.operators.sampling.rnd import FloatRandomSampling, IntegerRandomSampling

from pymoo_r2hca._checks import MOST_COLUMNS, is_table
from pymoo_r2hca._evaluations.results import without_algorithm
from pymoo_r2hca._problem.space import Space
from pymoo_r2hca._problem.variables import LogReal, Ordered, check_bounds, check_sizes
from pymoo_r2hca._pymoo.defaults import DefaultMating, DefaultSampling, is_among, variation_of
from pymoo_r2hca._pymoo.variation import groups

_PYMOO_KEYWORDS = set(inspect.signature(Algorithm.__init__).parameters) - {"self", "kwargs"}
_NEED_BOUNDS = (
    DefaultSampling, FloatRandomSampling, IntegerRandomSampling, SimulatedBinaryCrossover,
    PolynomialMutation,
)  # fmt: skip


def check_keywords(owner: str, keywords: dict[str, object]) -> None:
    """Refuse what pymoo's `Algorithm` would swallow without a word."""
    unknown = sorted(keywords.keys() - _PYMOO_KEYWORDS)
    if unknown:
        raise TypeError(
            f"{owner} got an unknown keyword: {', '.join(unknown)}. Check the "
            "spelling; sizes are pop_size and n_offsprings, and a warm start is sampling."
        )


def check_operators(**operators: object) -> None:
    for name, operator in operators.items():
        if isinstance(operator, type):
            raise TypeError(f"{name} must be an object, not a class: {operator.__name__}(...).")
        is_table_of_them = name in ("crossover", "mutation") and isinstance(operator, dict)
        if not (operator is None or callable(operator) or is_table_of_them):
            raise TypeError(f"{name} must be a pymoo {name} object, not {operator!r}.")


def as_sampling(sampling: object) -> object:
    """Turn a list into the array that pymoo takes. Old data are read once there is a problem."""
    if isinstance(sampling, Result):
        return without_algorithm(sampling)
    if callable(sampling):
        check_operators(sampling=sampling)
    if (
        callable(sampling)
        or is_table(sampling)
        or isinstance(sampling, np.ndarray | str | PathLike)
    ):
        return sampling
    if not (isinstance(sampling, list | tuple) or hasattr(sampling, "__array__")):
        raise TypeError(
            "sampling must be a pymoo sampling object, a list of designs, a result, a DataFrame or "
            f"a file's path, not {sampling!r}."
        )
    try:
        return np.array(sampling)
    except ValueError:
        raise ValueError("sampling must have the same number of variables in every row.") from None


def check_problem_size(problem: Problem) -> None:
    """Refuse a problem beyond the limits, before anything of its size is made."""
    for name in ("n_var", "n_ieq_constr", "n_eq_constr"):
        if getattr(problem, name) > MOST_COLUMNS:
            raise ValueError(
                f"problem has {name}={getattr(problem, name):,}, above the limit of "
                f"{MOST_COLUMNS:,}. Check that number, or combine some of them."
            )
    check_sizes(getattr(problem, "vars", None) or {})


def takes_dicts(algorithm: Algorithm, defaults: list[object], given: Population) -> bool | None:
    """Return whether designs are dicts and not arrays, or None if only an evaluation can tell.

    pymoo gives a problem with `vars` dicts for bounds. One that has arrays there may use `vars`
    only to describe its columns, as SBArchOpt's do. The user's operators then show which it is,
    or the `given` designs of a warm start.
    """
    problem, mating = algorithm.problem, algorithm.mating
    if not getattr(problem, "vars", None):
        return False
    if not isinstance(problem.xl, np.ndarray) or isinstance(mating, MixedVariableMating):
        return True
    for operator in variation_of(mating):
        if operator is not None and not is_among(operator, defaults):
            return isinstance(operator, dict)
    sample = given if len(given) else algorithm.initialization.sampling
    if is_among(sample, defaults):
        return None
    if callable(sample):  # A copy and a spare generator, so that looking changes nothing.
        rng = np.random.default_rng(0)
        sample = copy.copy(sample)(problem, 2, algorithm=algorithm, random_state=rng)
    return isinstance(sample[0].X if isinstance(sample, Population) else sample[0], dict)


def check_for_dicts(problem: Problem, space: Space, mating: Mating, defaults: list[object]) -> None:
    """Refuse named variables without bounds, and operators that could not breed them."""
    for name, variable in problem.vars.items():
        if isinstance(variable, BoundedVariable) and variable.vtype is not bool:
            check_bounds(f"problem variable {name!r}", variable.bounds, variable.vtype is int)
    if not isinstance(mating, DefaultMating) and type(mating)._do is not MixedVariableMating._do:
        return
    for name, operator in zip(("crossover", "mutation"), variation_of(mating), strict=True):
        if not (isinstance(operator, dict) or is_among(operator, defaults)):
            raise TypeError(
                f"{name} must be a dict from variable type to operator for a mixed-variable "
                "problem, as in pymoo's MixedVariableMating. Leave it out to get pymoo's."
            )
    on_arrays = groups(space, problem, mating, defaults) is not None
    for name, (_, variable) in space.tuples.items():
        kind = type(variable)
        if not on_arrays or any(isinstance(it, dict) and kind in it for it in variation_of(mating)):
            raise TypeError(
                f"{name!r} is a {kind.__name__}, which is bred by its own moves. Give no operator "
                "for it, none of your own for Choice, and no kind of variable of your own. Or "
                "write a whole mating, which gets the tuples themselves."
            )
    for variable in () if on_arrays else problem.vars.values():
        is_listed = all(
            isinstance(it, dict) and type(variable) in it for it in variation_of(mating)
        )
        if isinstance(variable, LogReal | Ordered) and not is_listed:
            raise TypeError(
                f"crossover and mutation need an operator for {type(variable).__name__}. Since the "
                "mating, an operator for Choice or a kind of variable is your own, pymoo breeds "
                "the values themselves. Add one to both dicts, or use Real and Integer."
            )


def check_for_arrays(problem: Problem, space: Space, sampling: object, mating: object) -> None:
    """Refuse missing bounds where an operator needs them, and a warm start that does not fit."""
    if isinstance(sampling, np.ndarray) and len(sampling):
        X = sampling.get("X") if isinstance(sampling, Population) else np.atleast_2d(sampling)
        if X.dtype != object and problem.n_var > 0 and X.shape[1:] != (problem.n_var,):
            raise ValueError(
                f"sampling must have a row per design and {problem.n_var} columns, one per "
                f"variable, not shape {X.shape}."
            )
    needs_bounds = any(isinstance(it, _NEED_BOUNDS) for it in [sampling, *variation_of(mating)])
    if needs_bounds and space.dtype is not bool:
        fix = (
            " Pass xl and xu to its constructor, or give a sampling, crossover and mutation that "
            "work without bounds."
        )
        check_bounds("problem", (problem.xl, problem.xu), space.dtype is int, fix)
