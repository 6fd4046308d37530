"""One evaluation, as a worker makes it."""

import copy
import time
import traceback
from typing import Any, NamedTuple

from pymoo.core.population import Population
from pymoo.core.problem import LoopedElementwiseEvaluation

from pymoo_r2hca._named.outputs import StatementError
from pymoo_r2hca._pymoo.evaluation import ArrayEvaluator
from pymoo_r2hca._workers.designs import unpacked


class Outcome(NamedTuple):
    """What the problem put in `out`, or else why there is nothing."""

    out: dict[str, Any]
    seconds: float
    error: str | None = None
    timed_out: bool = False
    mistake: str | None = None  # What is wrong with the problem's statement, if that is the cause.

    @classmethod
    def raised(cls, error: BaseException, seconds: float) -> "Outcome":
        mistake = str(error) if isinstance(error, StatementError) else None
        return cls({}, seconds, "".join(traceback.format_exception(error)).rstrip(), False, mistake)

    @classmethod
    def late(cls, timeout: float) -> "Outcome":
        return cls({}, timeout, f"It passed the timeout of {timeout:g} s.", True)


def without_runner(problem: Any) -> Any:
    """A worker has one design, and pymoo's pools do not survive the journey to it."""
    runner = getattr(problem, "elementwise_runner", None)
    if type(runner).__module__.startswith("pymoo.parallelization"):
        problem = copy.copy(problem)
        problem.elementwise_runner = LoopedElementwiseEvaluation()
    return problem


def simulate(problem: Any, x: Any) -> Outcome:
    pop, start = Population.empty(1), time.perf_counter()
    pop[0].X = copy.copy(unpacked(problem, x))  # A thread's simulator may write to it.
    try:
        ArrayEvaluator().eval(problem, pop, algorithm=None)
    except (Exception, SystemExit) as error:
        return Outcome.raised(error, time.perf_counter() - start)
    out = {key: pop[0].get(key) for key in sorted(pop[0].evaluated)}
    return Outcome(out, time.perf_counter() - start)
