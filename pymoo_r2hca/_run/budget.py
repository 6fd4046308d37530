"""Counting what a run has spent: evaluations, generations and time."""

import time
from dataclasses import dataclass
from typing import Any

import numpy as np
from pymoo.core.population import Population

from pymoo_r2hca._pickles import stored
from pymoo_r2hca._pymoo.progress import evaluation_limits


def affordable(algorithm: Any, n: int) -> int:
    """`n`, or fewer if the next `n_eval` limit is nearer than that."""
    spent = algorithm.evaluator.n_eval
    limits = evaluation_limits(algorithm.termination)
    return min([n, *(limit - spent for limit in limits if limit > spent)])


def affordable_part(algorithm: Any, pop: Population) -> Population:
    """`pop` without the unevaluated members that would pass the next `n_eval` limit."""
    unpaid = np.flatnonzero([not member.evaluated for member in pop])
    return np.delete(pop, unpaid[affordable(algorithm, len(pop)) :])


@stored
@dataclass
class Bill:
    """Makes `n_eval` cover what is told, whoever evaluated it.

    A design does not show whether it has been counted: the user may have called the algorithm's
    evaluator or another one, or raised the count by hand. So only the totals are compared.
    """

    total: int | None = None  # None until the first ask: what is told before it is a warm start.

    def open(self, algorithm: Any, asked: Population) -> None:
        if self.total is None:
            warm = sum(np.size(member.F) > 0 for member in asked.tolist())
            self.total = algorithm.evaluator.n_eval - warm

    def add(self, algorithm: Any, n: int) -> None:
        if self.total is not None:
            self.total += n
            algorithm.evaluator.n_eval = max(algorithm.evaluator.n_eval, self.total)


@stored
@dataclass
class Generation:
    """A generation ends after `pop_size` children, however they are told, or at an `n_eval` limit.

    The first one is the initial population, of whatever size.
    """

    children: int = 0
    over: bool = True
    missing: int = 0  # What the last batch fell short by. It counts, or a generation might not end.
    began: int = 0  # at this `n_eval`

    def expect_first(self, algorithm: Any, n: int) -> None:
        self.children = algorithm._generation_size() - n

    def add(self, algorithm: Any, n: int) -> None:
        size, spent = algorithm._generation_size(), algorithm.evaluator.n_eval
        self.children, self.missing = self.children + n, 0
        limits = evaluation_limits(algorithm.termination)
        self.over = self.children >= size or any(self.began < limit <= spent for limit in limits)
        if self.children >= size:
            self.children = self.children % size if algorithm.is_initialized else 0
        if self.over:
            self.began = spent


@stored
@dataclass(frozen=True)
class Pause:
    """The clock of a run that is stored, copied or stopped.

    pymoo measures time from `start_time`, so going on moves that forward by the pause's length.
    """

    start_time: float
    end_time: float

    @classmethod
    def of(cls, algorithm: Any) -> "Pause | None":
        """The pause that the algorithm is in, or else one that begins now."""
        pause, start = algorithm._pause, algorithm.start_time
        if start is None:
            return None
        return pause if pause and pause.start_time == start else cls(start, time.time())

    def end(self, algorithm: Any) -> None:
        if algorithm.start_time == self.start_time:  # Unless the user has set the clock since.
            algorithm.start_time += time.time() - self.end_time
