"""Checks on what an algorithm is told."""

from typing import Any

import numpy as np
from pymoo.core.individual import Individual
from pymoo.core.population import Population
from pymoo.core.problem import Problem

from pymoo_r2hca._pymoo.individuals import population, read
from pymoo_r2hca._pymoo.outputs import as_failure


def as_evaluated(problem: Problem, infills: Any) -> Population | None:
    """`infills` as a population, or None if there are none. Unevaluated ones are refused."""
    if isinstance(infills, Individual):
        infills = [infills]
    if infills is None or not len(infills):
        return None
    members = infills.tolist() if isinstance(infills, Population) else list(infills)
    if not all(issubclass(kind, Individual) for kind in set(map(type, members))):
        raise TypeError("infills must be a Population: use Population.new(X=X, F=F).")
    pop = infills if isinstance(infills, Population) else population(members)
    shape = (problem.n_obj,)
    for member, F in zip(members, read(pop, "F"), strict=True):
        if getattr(F, "shape", None) != shape and np.shape(F) != shape:
            _fill_failure(problem, member)
    return pop


def _fill_failure(problem: Problem, member: Individual) -> None:
    """Spread a lone NaN or None over all of a member's values."""
    # An empty F is what a member has until it is evaluated.
    F = as_failure(member.F, problem.n_obj) if np.size(member.F) else None
    if F is None:
        raise ValueError(
            f"infills must be evaluated, with {problem.n_obj} values of F each, but one has shape "
            f"{np.shape(member.F)}. Evaluate them, or set F to NaN for a failure, then tell again."
        )
    member.F = F
    for key, width in (("G", problem.n_ieq_constr), ("H", problem.n_eq_constr)):
        if np.shape(getattr(member, key)) != (width,):
            setattr(member, key, np.full(width, np.nan))
