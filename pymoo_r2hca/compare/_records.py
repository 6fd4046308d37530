"""What is kept of a run."""

import traceback
from dataclasses import dataclass, field
from typing import Any

import numpy as np


@dataclass(frozen=True)
class Run:
    """The scorable points after the first step and after each tenth of the budget.

    The last of `fronts` is the result, and `X` has its designs.
    """

    n_eval: np.ndarray
    seconds: np.ndarray
    fronts: list[np.ndarray]
    X: np.ndarray
    versions: dict[str, str] = field(default_factory=dict)
    sample: dict[str, Any] | None = None  # See `_recheck.py`.


@dataclass(frozen=True)
class Failure:
    error: str
    details: str = ""
    timed_out: bool = False

    @classmethod
    def of(cls, error: BaseException) -> "Failure":
        return cls(f"{type(error).__name__}: {error}", "".join(traceback.format_exception(error)))


@dataclass(frozen=True)
class Record:
    """A run and what it was. `position` is the problem's and the algorithm's in the call."""

    algorithm: str
    problem: str
    seed: int
    pop_size: int
    position: list[int]
    settings: dict[str, str]
    called: float  # in Unix time
    run: Any  # a `Run` or a `Failure`

    @property
    def key(self) -> tuple[str, str, int]:
        return self.algorithm, self.problem, self.seed
