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
    """Optimise as pymoo's `minimize` does, but give each worker a new design as soon as it is free.

    An evaluation that raises, crashes or times out counts as failed, and the run goes on. With a
    log, repeating the call goes on from where the run stopped.

    Args:
        problem: Any pymoo problem. It is given one design at a time.
        algorithm: A new `R2HCAEMOA()`, `R2HCAEMOA.paper()` or `R2HCAEMOA.surrogate()`. The run uses
            a copy.
        termination: As in `minimize`, and with None the algorithm's own. Logged evaluations count
            towards it, but a time limit counts from each call. `n_eval` and `n_gen` are met
            exactly. At any other limit, the run waits for the evaluations that have started.
        n_workers: The most evaluations at once, up to 1,024 local processes or 100,000 on an
            executor. With None it is the number of cores, or of the executor's workers.
        executor: A `concurrent.futures.Executor` or a Dask `Client`, which is left open. With None
            the run starts local processes.
        log: The path of an SQLite file that keeps each evaluation. With None there is no log.
        adopt_log: Believe the log's present values, now and in later calls, without evaluating any
            of those designs again to check them.
        retry_failures: Evaluate the log's failed designs again. This needs no further budget, since
            each new result replaces its failure, unless it has measured fewer outputs.
        timeout: The seconds after which an evaluation fails, or None for no limit. Waiting in a
            queue does not count.
        **kwargs: `minimize`'s `seed`, `callback`, `verbose`, `progress`, `save_history` and
            `return_least_infeasible`.

    Returns:
        A pymoo `Result`, as from `minimize`.

    Raises:
        TypeError: If the algorithm is not an `R2HCAEMOA`, or a keyword is unknown.
        ValueError: If the algorithm has already been set up, or the log is of another problem, or
            the simulator now gives other values than the log has.
        RuntimeError: If the first evaluations all fail in a way that suggests a bug, or the
            simulator has stopped working for designs that worked before.

    Example:
        >>> from concurrent.futures import ThreadPoolExecutor
        >>> from pymoo_r2hca import R2HCAEMOA, minimize_async
        >>> from pymoo_r2hca.problems import get_problem
        >>> problem, budget = get_problem("re61"), ("n_eval", 20)
        >>> with ThreadPoolExecutor(2) as pool:
        ...     res = minimize_async(problem, R2HCAEMOA(10), budget, executor=pool, log="run.db")
        >>> res.algorithm.evaluator.n_eval
        20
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
