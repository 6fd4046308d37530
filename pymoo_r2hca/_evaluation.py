"""pymoo's evaluator, with less bookkeeping per individual."""

from typing import Any

import numpy as np
from pymoo.core.evaluator import Evaluator
from pymoo.core.population import Population
from pymoo.core.problem import Problem

from pymoo_r2hca._individuals import designs


class ArrayEvaluator(Evaluator):
    """Leaves individuals as pymoo's `Evaluator` does."""

    def _eval(
        self, problem: Problem, pop: Population, evaluate_values_of: list[str], **kwargs: Any
    ) -> None:
        out = problem.evaluate(
            designs(pop), return_values_of=evaluate_values_of, return_as_dictionary=True, **kwargs
        )
        members = pop.tolist()
        for key, values in out.items():
            if key in ("F", "G", "H") and np.ndim(values) == 2 and len(values) == len(pop):
                for member, row in zip(members, values, strict=True):
                    setattr(member, key, row.copy())
            elif values is not None:
                pop.set(key, values)
        for member in members:
            member.evaluated.update(out)
