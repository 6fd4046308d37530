"""Counting what a run has spent."""

from dataclasses import dataclass
from typing import Any

from pymoo_r2hca._pickles import stored
from pymoo_r2hca._pymoo.progress import evaluation_limits


def affordable(algorithm: Any, n: int) -> int:
    """`n`, or fewer if the next `n_eval` limit is nearer than that."""
    spent = algorithm.evaluator.n_eval
    limits = evaluation_limits(algorithm.termination)
    return min([n, *(limit - spent for limit in limits if limit > spent)])


@stored
@dataclass
class Generation:
    """A generation ends after `pop_size` children, or at an `n_eval` limit."""

    children: int = 0
    over: bool = True

    def add(self, algorithm: Any, n: int, told: int) -> None:
        full, self.children = divmod(self.children + n, algorithm.pop_size)
        spent = algorithm.evaluator.n_eval
        limits = evaluation_limits(algorithm.termination)
        self.over = full > 0 or any(spent - told < limit <= spent for limit in limits)
