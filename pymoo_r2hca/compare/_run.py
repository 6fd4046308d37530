"""One run: what it needs, how it is made, and what is kept of it."""

import copy
import json
import time
import traceback
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cache
from math import ceil
from typing import Any

import numpy as np
from pymoo.algorithms.moo.rvea import RVEA
from pymoo.optimize import minimize
from threadpoolctl import threadpool_limits

from pymoo_r2hca import R2HCAEMOA
from pymoo_r2hca.compare._scoring import non_dominated
from pymoo_r2hca.problems import get_problem

N_CHECKPOINTS = 10
_MOST_IDLE_STEPS = 1000


@dataclass(frozen=True)
class Task:
    algorithm: Any
    problem: Any
    n_eval: int
    seed: int


@dataclass(frozen=True)
class Run:
    """The scorable points after the first step and after each tenth of the budget.

    The last of `fronts` is the result, and `X` has its designs.
    """

    n_eval: np.ndarray
    seconds: np.ndarray
    fronts: list[np.ndarray]
    X: np.ndarray


@dataclass(frozen=True)
class Failure:
    error: str
    details: str = ""
    timed_out: bool = False

    @classmethod
    def of(cls, error: BaseException) -> "Failure":
        return cls(f"{type(error).__name__}: {error}", "".join(traceback.format_exception(error)))


def attempt(task: Task) -> Run | Failure:
    """Make the run on one thread. Ctrl-C is not a failure of the run, so it passes through."""
    try:
        with threadpool_limits(1):
            warm_up(task.algorithm.__class__)
            with _global_seed(task.seed):
                return _execute(task)
    except (Exception, SystemExit) as error:
        return Failure.of(error)


@cache
def warm_up(kind: type) -> None:
    """Compile or load our kernels, so that the first run in a process is not charged for it."""
    if kind.__module__.partition(".")[0] == "pymoo_r2hca":
        makers: list[Any] = [kind, R2HCAEMOA.paper] if kind is R2HCAEMOA else [kind]
        for make in makers:
            with suppress(Exception):  # The run itself will report whatever is wrong.
                minimize(get_problem("dtlz2", 5), make(pop_size=10), ("n_eval", 60), seed=0)


@contextmanager
def _global_seed(seed: int) -> Iterator[None]:
    """Users' problems and operators often draw from NumPy's global generator."""
    state = np.random.get_state()
    np.random.seed(seed)
    try:
        yield
    finally:
        np.random.set_state(state)


def _own_copy(problem: Any) -> Any:
    """Keep one run's state from the next. A pool is shared, because copying would detach it."""
    runner = getattr(problem, "elementwise_runner", None)
    try:
        return copy.deepcopy(problem, {id(runner): runner})
    except (TypeError, NotImplementedError):  # It holds a lock, a file or a connection.
        return problem


def _termination(task: Task) -> tuple[str, int]:
    if isinstance(task.algorithm, RVEA):
        # It turns evaluations into generations but forgets the first, and would stop one short.
        left = max(task.n_eval - task.algorithm.pop_size, 0)
        return "n_gen", 1 + ceil(left / task.algorithm.n_offsprings)
    return "n_eval", task.n_eval


def _execute(task: Task) -> Run:
    problem, algorithm = _own_copy(task.problem), copy.deepcopy(task.algorithm)
    if hasattr(problem, "_start_run"):
        problem._start_run(task.seed)
    counts, times, fronts = [], [], []
    seconds, due, idle = 0.0, 0, 0

    start = time.perf_counter()
    algorithm.setup(problem, termination=_termination(task), seed=task.seed, verbose=False)
    while algorithm.has_next():
        before = algorithm.evaluator.n_eval
        algorithm.next()
        spent = algorithm.evaluator.n_eval
        idle = idle + 1 if spent == before else 0
        if idle > _MOST_IDLE_STEPS:
            raise RuntimeError(
                "algorithm.evaluator counts no evaluations, so no budget can end it."
            )
        if spent * N_CHECKPOINTS >= due * task.n_eval or not algorithm.has_next():
            seconds += time.perf_counter() - start
            members, F = _scorable(algorithm.pop, problem.n_obj)
            counts.append(spent)
            times.append(seconds)
            fronts.append(F)
            due = spent * N_CHECKPOINTS // task.n_eval + 1
            start = time.perf_counter()
    return Run(np.array(counts), np.array(times), fronts, _designs(members, problem.n_var))


def _scorable(pop: Any, n_obj: int) -> tuple[list[Any], np.ndarray]:
    """The feasible, finite, non-dominated members, and their objectives."""
    members = [member for member in pop if len(member.F) == n_obj and member.FEAS.all()]
    F = np.array([member.F for member in members], dtype=float).reshape(-1, n_obj)
    kept = np.flatnonzero(np.isfinite(F).all(axis=1))
    kept = kept[non_dominated(F[kept])]
    return [members[i] for i in kept], F[kept]


def _designs(members: list[Any], n_var: int) -> np.ndarray:
    """Numbers where possible, else one JSON text per design, so that nothing needs pickle."""
    if not members:
        return np.empty((0, max(n_var, 0)))
    with suppress(ValueError):  # Designs of different lengths.
        X = np.array([member.X for member in members])
        if X.dtype.kind in "biuf":
            return X

    def plain(value: Any) -> Any:
        return value.tolist() if isinstance(value, np.ndarray | np.generic) else str(value)

    return np.array([json.dumps(member.X, default=plain, skipkeys=True) for member in members])
