"""What a run reports: its best members, and its failures."""

import warnings
from dataclasses import dataclass

import numpy as np
from pymoo.core.individual import Individual
from pymoo.core.population import Population
from pymoo.core.problem import Problem
from pymoo.core.result import Result

from pymoo_r2hca._arrays.kernels.dominance import front_numbers
from pymoo_r2hca._pickles import stored
from pymoo_r2hca._selection.ranking import standing


def optimum(problem: Problem, pop: Population) -> Population:
    """The feasible, non-dominated members, or else the least infeasible one. Never empty."""
    F, feasible, infeasible, _ = standing(problem, pop)
    if len(feasible):
        return pop[feasible[front_numbers(F[feasible]) == 0]]
    if len(infeasible):
        return pop[infeasible[:1]]
    # pymoo's terminations need an optimum, and pass over an infeasible one.
    return Population.create(Individual(X=pop[0].X, F=pop[0].F, CV=np.array([1e300])))


@stored
@dataclass
class Failures:
    """The evaluations that gave NaN or infinity."""

    count: int = 0
    only: bool = True  # There have been no others.

    def add(self, problem: Problem, infills: Population) -> None:
        failed = len(standing(problem, infills).failed)
        if failed and not self.count:
            warnings.warn(
                f"{failed} of {len(infills)} evaluations returned NaN or infinity. Such designs "
                "rank last and are left out of the result. This is reported only once.",
                RuntimeWarning,
                stacklevel=3,
            )
        self.count += failed
        self.only &= failed == len(infills)

    def explanation(self) -> str:
        return (
            f"No finite value was found: all {self.count} evaluations returned NaN or "
            "infinity. Check the problem's _evaluate and its bounds."
        )

    def keep_out_of(self, res: Result) -> None:
        if self.count and self.only:
            warnings.warn(self.explanation(), RuntimeWarning, stacklevel=1)
            res.opt = res.X = res.F = res.CV = res.G = res.H = None
