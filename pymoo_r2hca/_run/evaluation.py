"""pymoo's evaluator, with less bookkeeping per individual."""

from itertools import repeat
from typing import Any

import numpy as np
from pymoo.core.evaluator import Evaluator
from pymoo.core.population import Population
from pymoo.core.problem import Problem

from pymoo_r2hca._pickles import stored
from pymoo_r2hca._pymoo.individuals import designs
from pymoo_r2hca._run.outputs import vetted


@stored
class ArrayEvaluator(Evaluator):
    """Leaves individuals as pymoo's `Evaluator` does, and takes untidy outputs too."""

    def eval(self, problem: Problem, pop: Any, *args: Any, **kwargs: Any) -> Any:
        fresh = isinstance(pop, Population) and not any(m.evaluated for m in pop.tolist())
        if fresh and not args:
            kwargs["skip_already_evaluated"] = False  # pymoo's test for it is slow.
        return super().eval(problem, pop, *args, **kwargs)

    def _eval(
        self, problem: Problem, pop: Population, evaluate_values_of: list[str], **kwargs: Any
    ) -> None:
        out = vetted(problem).evaluate(
            designs(pop), return_values_of=evaluate_values_of, return_as_dictionary=True, **kwargs
        )
        members = pop.tolist()
        for key, values in out.items():
            if (
                key in ("F", "G", "H")
                and isinstance(values, np.ndarray)
                and values.ndim == 2
                and len(values) == len(pop)
            ):
                # Copies, so that one survivor does not keep its whole batch alive.
                rows = map(np.ndarray.copy, values) if values.size else repeat(np.zeros(0))
                for member, row in zip(members, rows, strict=False):
                    setattr(member, key, row)
            elif values is not None:
                pop.set(key, values)
        for member in members:
            member.evaluated.update(out)
