"""The Minus version of a problem."""

from typing import Any

import numpy as np
from pymoo.core.problem import Problem

from pymoo_r2hca._checkpoint import stored_as
from pymoo_r2hca._pymoo.outputs import vetted
from pymoo_r2hca.problems._benchmark import Benchmark, corners_of, front_of
from pymoo_r2hca.problems._real_world import start_run


@stored_as("Minus")
class Minus(Problem):
    """`problem` with every objective multiplied by −1. Variables and constraints are unchanged.

    Around a DTLZ or WFG problem from `get_problem` it knows its ideal, nadir and front. Around any
    other they are None, since they do not follow from the original's.
    """

    def __init__(self, problem: Problem) -> None:
        if not isinstance(problem, Problem):
            raise TypeError(
                'problem must be a pymoo Problem object, such as get_problem("dtlz2", n_obj=5), '
                f"not {problem!r}."
            )
        super().__init__(
            n_obj=problem.n_obj,
            n_ieq_constr=problem.n_ieq_constr,
            n_eq_constr=problem.n_eq_constr,
            vtype=problem.vtype,
            requires_kwargs=problem.requires_kwargs,
        )
        self.problem = problem
        for name in ("n_var", "xl", "xu", "vars", "budget"):
            if hasattr(problem, name):
                setattr(self, name, getattr(problem, name))

    def _evaluate(self, x: Any, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        values = vetted(self.problem).evaluate(
            x, *args, return_values_of=list(out), return_as_dictionary=True, **kwargs
        )
        out.update({key: -value if key in ("F", "dF") else value for key, value in values.items()})

    def name(self) -> str:
        return f"Minus-{self.problem.name()}"

    def ideal_point(self, *args: Any, **kwargs: Any) -> np.ndarray | None:
        return corners_of(self.problem, minus=True)[0] if self._is_known() else None

    def nadir_point(self, *args: Any, **kwargs: Any) -> np.ndarray | None:
        return corners_of(self.problem, minus=True)[1] if self._is_known() else None

    def pareto_front(self, *args: Any, **kwargs: Any) -> np.ndarray | None:
        return front_of(self.problem, minus=True) if self._is_known() else None

    def _is_known(self) -> bool:
        return isinstance(self.problem, Benchmark)

    def _start_run(self, seed: int) -> None:
        start_run(self.problem, seed)
