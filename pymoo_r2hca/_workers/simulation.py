"""One evaluation, as a worker makes it."""

import copy
import os
import time
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from types import TracebackType
from typing import Any, NamedTuple

from pymoo.core.population import Population
from pymoo.core.problem import LoopedElementwiseEvaluation

from pymoo_r2hca._named.answers import StatementError
from pymoo_r2hca._pymoo.evaluation import ArrayEvaluator
from pymoo_r2hca._secrets import masked
from pymoo_r2hca._workers.designs import unpacked


class Evaluation(NamedTuple):
    number: int = 0
    slot: int = 0


_OUTSIDE = Evaluation()
_current = ContextVar("evaluation", default=_OUTSIDE)


def current_evaluation() -> Evaluation:
    """The `number` and the worker `slot` of the evaluation that calls this.

    Under `minimize_async`, numbers count from 1, and no two evaluations on one log have the same.
    Slots count from 0, and no two that run at once have the same. Anywhere else, both are 0.
    """
    return _current.get()


class Outcome(NamedTuple):
    """What the problem put in `out`, or else why there is nothing."""

    out: dict[str, Any]
    seconds: float
    error: str | None = None
    timed_out: bool = False
    mistake: str | None = None  # What is wrong with the problem's statement, if that is the cause.
    evaluation: Evaluation = _OUTSIDE

    @classmethod
    def raised(cls, error: BaseException, seconds: float) -> "Outcome":
        mistake = str(error) if isinstance(error, StatementError) else None
        return cls({}, seconds, _described(error), False, mistake)

    @classmethod
    def late(cls, timeout: float) -> "Outcome":
        return cls({}, timeout, f"It passed the timeout of {timeout:g} s.", True)


def _described(error: BaseException) -> str:
    """The traceback from the call of the simulator on, since earlier frames would bury it."""
    entry = error.__traceback__
    while entry and entry.tb_next and _package(entry.tb_next) in ("pymoo", "pymoo_r2hca"):
        entry = entry.tb_next
    return masked("".join(traceback.format_exception(type(error), error, entry)).rstrip())


def _package(entry: TracebackType) -> str:
    return str(entry.tb_frame.f_globals.get("__name__")).partition(".")[0]


def without_runner(problem: Any) -> Any:
    """A worker has one design, and pymoo's pools do not survive the journey to it."""
    runner = getattr(problem, "elementwise_runner", None)
    if type(runner).__module__.startswith("pymoo.parallelization"):
        problem = copy.copy(problem)
        problem.elementwise_runner = LoopedElementwiseEvaluation()
    return problem


@contextmanager
def ending_forks() -> Iterator[None]:
    """End any forked child that leaves the block, so that it cannot answer for its parent."""
    parent, status = os.getpid(), 1
    try:
        yield
        status = 0
    except SystemExit as error:
        status = error.code if isinstance(error.code, int) else int(error.code is not None)
        raise
    finally:
        if os.getpid() != parent:
            os._exit(status)


def simulate(problem: Any, x: Any, evaluation: Evaluation) -> Outcome:
    pop, start = Population.empty(1), time.perf_counter()
    pop[0].X = copy.copy(unpacked(problem, x))  # A thread's simulator may write to it.
    token = _current.set(evaluation)
    try:
        with ending_forks():
            ArrayEvaluator().eval(problem, pop, algorithm=None)
    except (Exception, SystemExit) as error:
        return Outcome.raised(error, time.perf_counter() - start)
    finally:
        _current.reset(token)
    out = {key: pop[0].get(key) for key in sorted(pop[0].evaluated)}
    return Outcome(out, time.perf_counter() - start)
