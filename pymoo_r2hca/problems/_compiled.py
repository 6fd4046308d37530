"""The paper's 26 problems with a compiled evaluation. In pymoo it costs more than the search."""

from typing import Any

import numpy as np
from pymoo.core.problem import Problem

from pymoo_r2hca._checkpoint import stored_as
from pymoo_r2hca.problems._benchmark import Benchmark
from pymoo_r2hca.problems._kernels import dtlz, wfg


@stored_as("Compiled")
class Compiled(Benchmark, Problem):
    """Equal to `original`, a DTLZ or WFG problem from `get_problem`, up to rounding."""

    def __init__(self, original: Any) -> None:
        super().__init__(
            original.n_var, original.n_obj, xl=original.xl, xu=original.xu, vtype=float
        )
        self.original, self.budget = original, original.budget

    def _definition(self) -> Benchmark:
        return self.original

    def name(self) -> str:
        return self.original.name()

    def _evaluate(self, x: np.ndarray, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        family = wfg if self.name().startswith("WFG") else dtlz
        unit = np.ascontiguousarray(np.asarray(x, float) / self.original.xu)
        out["F"] = family(int(self.name()[-1]), self.n_obj, unit)
