"""Checks on what an algorithm is told."""

from typing import Any

import numpy as np
from pymoo.core.individual import Individual
from pymoo.core.population import Population
from pymoo.core.problem import Problem

from pymoo_r2hca._pymoo.individuals import population


def as_evaluated(problem: Problem, infills: Any) -> Population | None:
    """`infills` as a population, or None if there are none. Unevaluated ones are refused."""
    if isinstance(infills, Individual):
        infills = [infills]
    if infills is None or not len(infills):
        return None
    members = infills.tolist() if isinstance(infills, Population) else list(infills)
    shape = (problem.n_obj,)
    for member in members:
        if not isinstance(member, Individual):
            raise TypeError("infills must be a Population: use Population.new(X=X, F=F).")
        if getattr(member.F, "shape", None) != shape and np.shape(member.F) != shape:
            raise ValueError(
                f"infills must be evaluated, with {problem.n_obj} values of F each, but "
                f"one has shape {np.shape(member.F)}. Evaluate them, then tell again."
            )
    return infills if isinstance(infills, Population) else population(members)
