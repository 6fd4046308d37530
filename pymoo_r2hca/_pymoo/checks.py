"""Checks on an algorithm's arguments, and on whether its operators suit the problem."""

import copy
import inspect
from os import PathLike

import numpy as np
from pymoo.core.algorithm import Algorithm
from pymoo.core.mixed import MixedVariableMating
from pymoo.core.population import Population
from pymoo.core.problem import Problem
from pymoo.core.result import Result
from pymoo.core.variable import BoundedVariable
from pymoo.operators.crossover.erx import EdgeRecombinationCrossover
from pymoo.operators.crossover.ox import OrderCrossover
from pymoo.operators.crossover.sbx import SimulatedBinaryCrossover
from pymoo.operators.mutation.inversion import InversionMutation
from pymoo.operators.mutation.pm import PolynomialMutation
from pymoo.operators.sampling import rnd

from pymoo_r2hca._checks import MOST_COLUMNS, is_table
from pymoo_r2hca._evaluations.results import without_algorithm
from pymoo_r2hca._problem.space import NamedSpace, Space
from pymoo_r2hca._problem.variables import LogReal, Ordered, check_bounds, check_sizes
from pymoo_r2hca._pymoo.defaults import (
    DefaultMating,
    DefaultSampling,
    has_default_variation,
    is_default,
    variation_of,
)
from pymoo_r2hca._pymoo.individuals import unencoded_designs
from pymoo_r2hca._pymoo.variation import groups
from pymoo_r2hca._search.batch import Batch

_PYMOO_KEYWORDS = set(inspect.signature(Algorithm.__init__).parameters) - {"self", "kwargs"}
_NEED_BOUNDS = (
    DefaultSampling, rnd.FloatRandomSampling, rnd.IntegerRandomSampling, SimulatedBinaryCrossover,
    PolynomialMutation,
)  # fmt: skip
_PERMUTING = (
    rnd.PermutationRandomSampling, OrderCrossover, EdgeRecombinationCrossover, InversionMutation,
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
        return sampling
    if is_table(sampling) or isinstance(sampling, np.ndarray | str | PathLike):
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


def takes_dicts(algorithm: Algorithm, given: Population) -> bool | None:
    """Return whether designs are dicts and not arrays, or None if only an evaluation can tell.

    pymoo gives a problem with `vars` dicts for bounds. One that has arrays there may use `vars`
    only to describe its columns, as SBArchOpt's do. The user's operators then show which it is,
    or the `given` designs of a warm start.
    """
    problem = algorithm.problem
    if not getattr(problem, "vars", None):
        return False
    if not isinstance(problem.xl, np.ndarray) or isinstance(algorithm.mating, MixedVariableMating):
        return True
    for operator in variation_of(algorithm):
        if operator is not None and not is_default(algorithm, operator):
            return isinstance(operator, dict)
    sample = given if len(given) else algorithm.initialization.sampling
    if is_default(algorithm, sample):
        return None
    if callable(sample):  # A copy and a spare generator, so that looking changes nothing.
        rng = np.random.default_rng(0)
        sample = copy.copy(sample)(problem, 2, algorithm=algorithm, random_state=rng)
    return isinstance(sample[0].X if isinstance(sample, Population) else sample[0], dict)


def check_for_dicts(algorithm: Algorithm, space: NamedSpace) -> None:
    """Refuse named variables without bounds, and operators that could not breed them."""
    variables = algorithm.problem.vars
    mating = algorithm.mating
    variation = variation_of(algorithm)
    for name, variable in variables.items():
        if isinstance(variable, BoundedVariable) and variable.vtype is not bool:
            check_bounds(f"problem variable {name!r}", variable.bounds, variable.vtype is int)
    if not isinstance(mating, DefaultMating) and type(mating)._do is not MixedVariableMating._do:
        return
    for name, operator in zip(("crossover", "mutation"), variation, strict=True):
        if not (isinstance(operator, dict) or is_default(algorithm, operator)):
            raise TypeError(
                f"{name} must be a dict from variable type to operator for a mixed-variable "
                "problem, as in pymoo's MixedVariableMating. Leave it out to get pymoo's."
            )
    on_arrays = groups(algorithm, space) is not None
    for name, variable in variables.items():
        kind = type(variable)
        is_listed = [isinstance(it, dict) and kind in it for it in variation]
        if name in space.tuples and (any(is_listed) or not on_arrays):
            raise TypeError(
                f"{name!r} is a {kind.__name__}, which is bred by its own moves. Give no operator "
                "for it, none of your own for Choice, and no kind of variable of your own. Or "
                "write a whole mating, which gets the tuples themselves."
            )
        suitable = {kind, space.columns[name].kind}
        is_missing = any(isinstance(it, dict) and suitable.isdisjoint(it) for it in variation)
        if is_missing and name not in space.tuples:
            raise TypeError(
                f"crossover and mutation each need an operator for {kind.__name__}, which is the "
                f"kind of {name!r}. Add one to the dict that lacks it, or leave that dict out."
            )
        if isinstance(variable, LogReal | Ordered) and not (all(is_listed) or on_arrays):
            raise TypeError(
                f"crossover and mutation need an operator for {kind.__name__}. Since the "
                "mating, an operator for Choice or a kind of variable is your own, pymoo breeds "
                "the values themselves. Add one to both dicts, or use Real and Integer."
            )


def check_for_arrays(algorithm: Algorithm, space: Space) -> None:
    """Refuse missing bounds where an operator needs them, and a warm start that does not fit."""
    problem, sampling = algorithm.problem, algorithm.initialization.sampling
    if isinstance(sampling, np.ndarray) and len(sampling):
        X = sampling.get("X") if isinstance(sampling, Population) else np.atleast_2d(sampling)
        if X.dtype != object and problem.n_var > 0 and X.shape[1:] != (problem.n_var,):
            raise ValueError(
                f"sampling must have a row per design and {problem.n_var} columns, one per "
                f"variable, not shape {X.shape}."
            )
    if _uses(algorithm, (dict,)) and isinstance(algorithm.mating, DefaultMating):
        raise TypeError(
            "crossover and mutation can be dicts only for a mixed-variable problem. This one takes "
            "arrays, so give one operator for each, such as SBX() and PM()."
        )
    if _uses(algorithm, _NEED_BOUNDS) and space.dtype is not bool:
        fix = (
            " Pass xl and xu to its constructor, or give a sampling, crossover and mutation that "
            "work without bounds."
        )
        check_bounds("problem", (problem.xl, problem.xu), space.dtype is int, fix)


def _uses(algorithm: Algorithm, kinds: tuple[type, ...]) -> bool:
    """Return whether the sampling, the crossover or the mutation is of one of these kinds."""
    operators = [algorithm.initialization.sampling, *variation_of(algorithm)]
    return any(isinstance(operator, kinds) for operator in operators)


def check_for_surrogate(algorithm: Algorithm, space: Space, batch: Batch, told: bool) -> None:
    """Refuse designs that cannot be modelled, and `told` ones that lack values of G or H."""
    what = _beyond_models(algorithm, space, batch)
    if what:
        raise ValueError(
            f"R2HCAEMOA.surrogate() cannot model {what}. Use the default, R2HCAEMOA(), with the "
            "same operators; pop_size=20 suits a small budget."
        )
    for key, values in (("G", batch.G), ("H", batch.H)):
        if told and np.isnan(values[~batch.failed()]).any():
            raise ValueError(
                f"Each evaluated design needs its {values.shape[1]} values of {key}, since they "
                f"are modelled: set {key} beside F, or set F to NaN for a failure."
            )


def _beyond_models(algorithm: Algorithm, space: Space, batch: Batch) -> str | None:
    """Say what it is about these designs that no model can take, if there is anything."""
    if _uses(algorithm, _PERMUTING):
        return "permutations"
    unencoded = unencoded_designs(batch)
    if isinstance(space, NamedSpace):
        for name, column in space.columns.items():
            if column.kind is None:
                return f"the variable {name!r}, which is not Real, Integer, Binary or Choice"
        for design in unencoded:
            space.check(design)
    elif unencoded:
        is_sized = np.shape(unencoded[0]) == (space.width,)
        return "variables that are not numbers" if is_sized else "designs of different lengths"
    elif not (algorithm.is_initialized or has_default_variation(algorithm)):
        # With a user's own operators, only the first designs show that they are permutations.
        items = np.sort(batch.X, axis=1)
        are_many = len(batch) > 3 and space.width > 2
        if are_many and (items == items[0]).all() and (np.diff(items[0]) > 0).all():
            return "permutations"
    return None
