"""Counting what a run has spent: evaluations, generations and failures."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from pymoo_r2hca._checkpoint.parts import Part
from pymoo_r2hca._engine.batch import Batch


class Budget(NamedTuple):
    spent: int
    limits: list[int]  # Every `n_eval` limit that the termination holds.
    share: Callable[[], float]  # Gives the share of the run's limit that is spent, or 0.

    def allows(self, n: int) -> int:
        """`n` evaluations, or fewer if the next limit is nearer than that."""
        return min([n, *(limit - self.spent for limit in self.limits if limit > self.spent)])


@dataclass
class Generation(Part):
    """A generation ends after a number of children, however they are told, or at an `n_eval` limit.

    The first one is the initial population, of whatever size.
    """

    stored = {
        "Generation.children": "children",
        "Generation.over": "over",
        "Generation.missing": "missing",
        "Generation.began": "began",
        "Generation.size": "size",
    }
    children: int = 0  # Those that count towards the present generation so far.
    over: bool = True
    missing: int = 0  # What the last batch fell short by. It counts, or a generation might not end.
    began: int = 0  # The evaluations that had been spent when it began.
    size: int = 1

    def expect(self, n: int) -> None:
        """Let the next `n` designs that are told make up a generation."""
        self.children = self.size - n

    def add(self, n: int, budget: Budget, started: bool) -> None:
        self.children, self.missing = self.children + n, 0
        at_limit = any(self.began < limit <= budget.spent for limit in budget.limits)
        self.over = self.children >= self.size or at_limit
        if self.children >= self.size:
            self.children = self.children % self.size if started else 0
        if self.over:
            self.began = budget.spent


@dataclass
class Failures(Part):
    """How many evaluations gave NaN or infinity, and whether there have been `only` such."""

    stored = {"Failures.count": "count", "Failures.only": "only", "Failures.quiet": "quiet"}
    count: int = 0
    only: bool = True
    streak: int = 0  # The latest ones in a row, since a known design was last seen to work.
    quiet: bool = False  # Whether somebody else reports them.

    def add(self, batch: Batch) -> None:
        failed = sum(batch.failed().tolist())
        if failed and not (self.count or self.quiet):
            warnings.warn(
                f"{failed} of {len(batch)} evaluations returned NaN or infinity, or no values. "
                "Such designs rank last and are left out of the result. This is reported only once "
                "in a run.",
                RuntimeWarning,
                stacklevel=4,
            )
        self.count += failed
        self.only &= failed == len(batch)

    def explanation(self) -> str:
        return (
            f"No finite value was found: all {self.count} evaluations returned NaN or "
            "infinity. Check the simulator, and the variables' bounds."
        )
