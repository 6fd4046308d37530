"""Fitting the default operators to a problem's kind of variables, and keeping what users tuned."""

import copy
from typing import Any

import numpy as np
from pymoo.core.duplicate import DefaultDuplicateElimination
from pymoo.core.mixed import (
    MixedVariableDuplicateElimination,
    MixedVariableMating,
    MixedVariableSampling,
)
from pymoo.core.population import Population
from pymoo.core.repair import Repair
from pymoo.core.variable import get
from pymoo.operators.crossover.sbx import SBX
from pymoo.operators.crossover.ux import UniformCrossover
from pymoo.operators.mutation.bitflip import BitflipMutation
from pymoo.operators.mutation.pm import PM
from pymoo.operators.repair.rounding import RoundingRepair
from pymoo.operators.sampling.rnd import BinaryRandomSampling, IntegerRandomSampling

from pymoo_r2hca._checkpoint import stored_as
from pymoo_r2hca._pymoo.variables import check_columns, check_named_variables, is_among, takes_dicts

Parts = dict[str, Any]  # Some of an algorithm's attributes.
_TUNABLE = ("eta", "prob", "prob_var", "prob_exch", "prob_bin", "at_least_once", "repair")


def default_crossover() -> SBX:
    return SBX(prob=1.0, eta=20)


def default_mutation() -> PM:
    return PM(prob=1.0, eta=20)


def has_default_variation(mating: Any, defaults: list[Any]) -> bool:
    crossover, mutation = getattr(mating, "crossover", None), getattr(mating, "mutation", None)
    return is_among(crossover, defaults) and is_among(mutation, defaults)


def fit_operators(algorithm: Any, defaults: list[Any], given: Population) -> Parts | None:
    """Replace the operators that are still defaults, where they must be, and check the variables.

    `defaults` lists the operators that we chose, and gains the replacements.

    If designs could be dicts or arrays, take the likelier and return the parts for the other.
    """
    problem, sampling = algorithm.problem, algorithm.initialization.sampling
    if isinstance(sampling, np.ndarray) and not (len(sampling) or len(given)):
        raise ValueError("sampling is empty. Give at least one design, or leave it out.")
    dicts = takes_dicts(algorithm, defaults, given)
    if dicts:
        check_named_variables(problem.vars)
        swap(algorithm, _for_dicts(algorithm, defaults))
        return None
    other = _for_dicts(algorithm, defaults) if dicts is None else None
    _fit_to_arrays(algorithm, defaults)
    check_columns(problem, algorithm.initialization.sampling, algorithm.mating)
    return swap(algorithm, other) if other and problem.elementwise else other


def swap(algorithm: Any, parts: Parts) -> Parts:
    """Put `parts` in, and return those that they replace."""
    old = {name: getattr(algorithm, name) for name in parts}
    vars(algorithm).update(parts)
    return old


def _for_dicts(algorithm: Any, defaults: list[Any]) -> Parts:
    start, mating = copy.copy(algorithm.initialization), algorithm.mating
    unique = algorithm.eliminate_duplicates
    if type(unique) is DefaultDuplicateElimination:
        start.eliminate_duplicates = unique = MixedVariableDuplicateElimination()
    if is_among(start.sampling, defaults):
        start.sampling = MixedVariableSampling()
        defaults.append(start.sampling)
    elif type(start.sampling) is np.ndarray:  # pymoo would take a list of dicts as one design.
        start.sampling = Population.new(X=start.sampling.ravel())
    if is_among(mating, defaults):
        given = mating.eliminate_duplicates
        mixed = MixedVariableMating(
            selection=mating.selection,
            repair=mating.repair,
            eliminate_duplicates=unique if type(given) is DefaultDuplicateElimination else given,
            n_max_iterations=mating.n_max_iterations,
        )
        for name, untuned in (("crossover", default_crossover()), ("mutation", default_mutation())):
            operator = getattr(mating, name)
            if is_among(operator, defaults):
                tuning = _tuning(operator, untuned)
                for one in getattr(mixed, name).values():
                    _tune(one, tuning)
                defaults.append(getattr(mixed, name))
            elif isinstance(operator, dict):
                setattr(mixed, name, operator)
            else:
                raise TypeError(
                    f"{name} must be a dict from variable type to operator for a mixed-variable "
                    "problem, as in pymoo's MixedVariableMating. Leave it out to get pymoo's."
                )
        mating = mixed
    return {"initialization": start, "mating": mating, "eliminate_duplicates": unique}


def _fit_to_arrays(algorithm: Any, defaults: list[Any]) -> None:
    vtype, mating = algorithm.problem.vtype, algorithm.mating
    binary = vtype in (bool, np.bool_)
    integer = isinstance(vtype, type) and issubclass(vtype, int | np.integer)
    if not ((binary or integer) and is_among(mating, defaults)):
        return
    if not has_default_variation(mating, defaults):
        return
    crossover_tuning = _tuning(mating.crossover, default_crossover())
    mutation_tuning = _tuning(mating.mutation, default_mutation())
    if binary:
        sampling = BinaryRandomSampling()
        mating.crossover, mating.mutation = UniformCrossover(), BitflipMutation()
        defaults += [mating.crossover, mating.mutation]
    else:
        sampling = IntegerRandomSampling()
        for operator in (mating.crossover, mating.mutation):
            # A wide spread, as pymoo advises: rounding would undo small steps.
            operator.eta = type(operator)(eta=3.0).eta
            operator.vtype, operator.repair = float, RoundingRepair()
    _tune(mating.crossover, crossover_tuning)
    _tune(mating.mutation, mutation_tuning)
    if is_among(algorithm.initialization.sampling, defaults):
        algorithm.initialization.sampling = sampling
        defaults.append(sampling)


def _tuning(operator: Any, untuned: Any) -> Parts:
    """The settings in which a default operator has been changed since it was made."""
    return {
        name: getattr(operator, name)
        for name in _TUNABLE
        if hasattr(untuned, name)
        and not np.array_equal(get(getattr(operator, name)), get(getattr(untuned, name)))
    }


def _tune(operator: Any, tuning: Parts) -> None:
    for name, value in tuning.items():
        if name == "repair" and isinstance(operator.repair, RoundingRepair):
            value = value if isinstance(value, RoundingRepair) else ThenRound(value)
        if hasattr(operator, name):
            setattr(operator, name, value)


@stored_as("ThenRound")
class ThenRound(RoundingRepair):
    """An operator's own repair, on integer variables."""

    def __init__(self, first: Repair) -> None:
        super().__init__()
        self.first = first

    def do(self, problem: Any, pop: Population, **kwargs: Any) -> Population:
        return super().do(problem, self.first.do(problem, pop, **kwargs), **kwargs)
