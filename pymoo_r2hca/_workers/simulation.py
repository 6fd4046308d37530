"""One evaluation, as a worker makes it."""

import copy
import gc
import os
import random
import time
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import NamedTuple

import numpy as np
from numpy.random import BitGenerator, RandomState
from pymoo.core.population import Population
from pymoo.core.problem import LoopedElementwiseEvaluation, Problem

from pymoo_r2hca._problem.named import NamedProblem
from pymoo_r2hca._problem.outputs import StatementError
from pymoo_r2hca._problem.variables import SCALARS, column_for
from pymoo_r2hca._pymoo.evaluation import ArrayEvaluator
from pymoo_r2hca._text import masked
from pymoo_r2hca._workers.pickling import Parcel, PickledOutput, map_outputs


class _Encoded(NamedTuple):
    """A value as numbers, which are sent because a copy of an option might not be recognised."""

    numbers: np.ndarray


def packed(problem: Problem, design: object) -> object:
    """Return a design in which each value that is an object is replaced by its numbers."""
    if not (isinstance(problem, NamedProblem) and isinstance(design, dict)):
        return design
    return design | {
        name: _Encoded(np.array(column_for(problem.vars[name]).encode([it])))
        for name, it in design.items()
        if not isinstance(it, SCALARS)
    }


def _unpacked(problem: Problem, design: object) -> object:
    """Return a copy of a packed design, with this process's own options in their places."""
    if not isinstance(design, dict):
        return copy.copy(design)
    return {
        name: column_for(problem.vars[name]).decode(it.numbers)[0] if type(it) is _Encoded else it
        for name, it in design.items()
    }


def reseed_generators(number: int) -> None:
    """Seed every generator in this process anew, from its own next draw and from `number`.

    Workers begin with equal copies of the generators that came with the problem, of those that its
    modules make on import, and, after a fork, of the global ones. The garbage collector lists them
    all, wherever they are kept.
    """
    for it in gc.get_objects():
        kind = type(it)  # `isinstance` would wake lazy proxies.
        if issubclass(kind, random.Random):
            it.seed(f"{it.random()} {number}")
        elif issubclass(kind, BitGenerator):  # Each `Generator` draws from one of these.
            it.__init__([it.random_raw(), number])
        elif issubclass(kind, RandomState):  # It may hold a normal value that it drew earlier.
            RandomState.__init__(it, [it.randint(2**31), number])


class Evaluation(NamedTuple):
    number: int = 0
    slot: int = 0


_OUTSIDE = Evaluation()
_current = ContextVar("evaluation", default=_OUTSIDE)


def current_evaluation() -> Evaluation:
    """Tell a simulator which evaluation it is making, so that it can choose a folder or a device.

    Returns:
        A named tuple of `number` and `slot`, which are both 0 outside `minimize_async`.

        `number` counts from 1, and is never used twice on one log. It skips ahead after a crash,
        and is not the design's row in the log.

        `slot` counts from 0, and no two evaluations that run at once have the same. It stays below
        `n_workers`, unless an executor cannot stop an evaluation that has timed out. A local
        process keeps its slot, but an executor's worker does not.

    Example:
        >>> from pymoo_r2hca import current_evaluation
        >>> f"case-{current_evaluation().number}"
        'case-0'
    """
    return _current.get()


class Outcome(NamedTuple):
    """What the problem put in `out`, or else why there is nothing."""

    out: dict
    seconds: float
    error: str | None = None
    timed_out: bool = False
    mistake: str | None = None  # What is wrong with the problem's statement, if that is the cause.
    evaluation: Evaluation = _OUTSIDE


def raised(error: BaseException, seconds: float = 0.0) -> Outcome:
    """Return the outcome of an error. Its traceback leaves out the frames before the simulator."""
    entry = error.__traceback__
    while entry and entry.tb_next:
        module = str(entry.tb_next.tb_frame.f_globals.get("__name__"))
        if module.partition(".")[0] not in ("pymoo", "pymoo_r2hca"):
            break
        entry = entry.tb_next
    text = masked("".join(traceback.format_exception(type(error), error, entry)).rstrip())
    mistake = str(error) if isinstance(error, StatementError) else None
    return Outcome({}, seconds, text, mistake=mistake)


def late(timeout: float) -> Outcome:
    """Return the outcome of an evaluation that passed the timeout."""
    return Outcome({}, timeout, f"It passed the timeout of {timeout:g} s.", timed_out=True)


def without_runner(problem: Problem) -> Problem:
    """Return the problem without pymoo's pool, which cannot be pickled and is of no use here."""
    runner = getattr(problem, "elementwise_runner", None)
    if type(runner).__module__.startswith("pymoo.parallelization"):
        problem = copy.copy(problem)
        problem.elementwise_runner = LoopedElementwiseEvaluation()
    return problem


class Job(NamedTuple):
    """One design for a worker to evaluate."""

    x: object
    evaluation: Evaluation
    renew: bool  # Whether to replace the worker first, as far as that can be done.


class Simulator:
    """Evaluates jobs in the calling thread, and keeps the problem from one to the next."""

    def __init__(self, problem: Parcel[Problem]) -> None:
        self._problem = problem.open()
        self._is_remote = self._needs_seed = problem.has_travelled

    def __call__(self, job: Job) -> Outcome:
        if self._needs_seed:
            self._needs_seed = False
            reseed_generators(job.evaluation.number)
        start = time.perf_counter()
        pop = Population.empty(1)
        member = pop[0]
        member.X = _unpacked(self._problem, job.x)  # A simulator may write to this copy.
        token = _current.set(job.evaluation)
        try:
            with ending_forks():
                ArrayEvaluator().eval(self._problem, pop, algorithm=None)
        except (Exception, SystemExit) as error:
            return raised(error, time.perf_counter() - start)
        finally:
            _current.reset(token)
        out = {key: member.get(key) for key in sorted(member.evaluated)}
        seconds = time.perf_counter() - start
        return Outcome(map_outputs(PickledOutput, out) if self._is_remote else out, seconds)


@contextmanager
def ending_forks() -> Iterator[None]:
    """End any forked child that leaves the block, so that it cannot answer for its parent."""
    parent = os.getpid()
    status = 1
    try:
        yield
        status = 0
    except SystemExit as error:
        status = error.code if isinstance(error.code, int) else int(error.code is not None)
        raise
    finally:
        if os.getpid() != parent:
            os._exit(status)
