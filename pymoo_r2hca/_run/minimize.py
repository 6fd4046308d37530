"""`minimize_async`, and the checks on its arguments."""

import copy
import os

from pymoo.core.algorithm import Algorithm
from pymoo.core.evaluator import Evaluator
from pymoo.core.meta import Meta
from pymoo.core.problem import Problem
from pymoo.core.result import Result
from pymoo.core.termination import Termination

from pymoo_r2hca._algorithm import R2HCAEMOA
from pymoo_r2hca._checks import check_flag
from pymoo_r2hca._pymoo.checks import check_problem_size
from pymoo_r2hca._pymoo.evaluation import ArrayEvaluator
from pymoo_r2hca._pymoo.termination import as_termination
from pymoo_r2hca._run.bench import open_bench
from pymoo_r2hca._run.loop import Run

_SETUP = {"seed", "callback", "verbose", "progress", "save_history", "return_least_infeasible"}


def minimize_async(
    problem: Problem,
    algorithm: Algorithm,
    termination: Termination | tuple | None = None,
    *,
    n_workers: int | None = None,
    executor: object = None,
    log: str | os.PathLike[str] | None = None,
    adopt_log: bool = False,
    retry_failures: bool = False,
    timeout: float | None = None,
    **kwargs: object,
) -> Result:
    """As pymoo's `minimize`, but each worker gets a new design as soon as it is free.

    Args:
        problem: Any pymoo problem. It is given one design at a time.
        algorithm: `R2HCAEMOA()`, `R2HCAEMOA.paper()` or `R2HCAEMOA.surrogate()`. It is copied.
        termination: As in `minimize`. Logged evaluations count towards it.
        n_workers: Evaluations at once. By default, as many as there are cores or workers.
        executor: A `concurrent.futures.Executor` or a Dask `Client`. By default, local processes.
        log: An SQLite file that keeps each evaluation. The same call goes on from it.
        adopt_log: Believe the logged values without evaluating any design again to check them.
        retry_failures: Evaluate the log's failed designs again, in place of their failures.
        timeout: Seconds after which an evaluation counts as failed.
        **kwargs: `minimize`'s `seed`, `callback`, `verbose`, `progress`, `save_history` and
            `return_least_infeasible`.
    """
    unknown = sorted(kwargs.keys() - _SETUP)
    if unknown:
        raise TypeError(
            f"minimize_async got an unknown keyword: {', '.join(unknown)}. Check the spelling, and "
            "give the algorithm's settings to its constructor."
        )
    if not isinstance(problem, Problem):
        raise TypeError(f"problem must be a pymoo Problem object, not {problem!r}.")
    check_problem_size(problem)
    _check_algorithm(algorithm)
    check_flag("adopt_log", adopt_log)
    if check_flag("retry_failures", retry_failures) and log is None:
        raise ValueError("retry_failures needs the log that holds the failures: give log too.")
    kwargs = {name: value for name, value in kwargs.items() if value is not None}
    if termination is not None:
        kwargs["termination"] = as_termination(termination)

    algorithm = copy.deepcopy(algorithm)
    try:
        with open_bench(problem, n_workers, executor, log, timeout) as bench:
            algorithm.setup(problem, **kwargs)
            try:
                return Run(algorithm, bench).complete(adopt_log, retry_failures)
            finally:
                algorithm.display.finalize()  # A progress bar holds on to the terminal.
    except KeyboardInterrupt as interruption:
        advice = f"What has finished is in {log}. To go on, repeat the same call."
        if log is None:
            advice = 'To be able to go on after this, give minimize_async log="run.db".'
        interruption.add_note(advice)
        raise


def _check_algorithm(algorithm: Algorithm) -> None:
    if isinstance(algorithm, type):
        raise TypeError(f"algorithm must be an object, not a class: {algorithm.__name__}(...).")
    if not isinstance(algorithm, R2HCAEMOA) or isinstance(algorithm, Meta):
        raise TypeError(
            f"minimize_async cannot drive the algorithm {type(algorithm).__name__}, since it must "
            "take in results one by one and in any order. Use R2HCAEMOA(), R2HCAEMOA.paper() or "
            "R2HCAEMOA.surrogate(), or give this one to pymoo's minimize."
        )
    if algorithm.problem is not None:
        raise ValueError(
            "algorithm has already been set up or run. Pass a new one: to go on, give the same "
            "log, or sampling=res.pop."
        )
    if type(algorithm.evaluator) not in (Evaluator, ArrayEvaluator):
        raise TypeError(
            f"The algorithm's evaluator, {type(algorithm.evaluator).__name__}, would not be used: "
            "the workers call the problem. Move its work into the problem."
        )
