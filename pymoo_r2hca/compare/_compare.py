"""Running a study, or what is missing from it."""

import os
import time
import warnings
from collections.abc import Iterable, Mapping, Sequence
from contextlib import closing
from typing import Any

from pymoo.core.problem import Problem
from tqdm import tqdm

from pymoo_r2hca._arrays.checks import check_flag, check_number
from pymoo_r2hca._extras import check_portable
from pymoo_r2hca.compare import _arguments, _settings, _store
from pymoo_r2hca.compare._pairs import Pair
from pymoo_r2hca.compare._records import Failure
from pymoo_r2hca.compare._resume import resume
from pymoo_r2hca.compare._study import Study
from pymoo_r2hca.compare._truth import truth_of
from pymoo_r2hca.compare._workers import outcomes, warn_of_threads


def compare(
    algorithms: Mapping[str, Any] | Sequence[str],
    problems: Mapping[str, Problem],
    *,
    n_eval: int | None = None,
    n_runs: int | None = None,
    seeds: Iterable[int] | None = None,
    out: str | os.PathLike[str] | None = None,
    n_jobs: int = 1,
    client: Any = None,
    time_limit: float | None = None,
    progress: bool = True,
    scored: str = "result",
    recheck: bool = True,
) -> Study:
    """Run every algorithm on every problem, several times, and return the results.

    Args:
        algorithms: By name: a pymoo algorithm, a function of the problem that makes one, or a
            short name such as "nsga3". A list of short names also works.
        problems: pymoo problems by name.
        n_eval: Evaluations per run. By default each problem's `budget`.
        n_runs: Runs of each pair, with seeds from 1 up. By default 20.
        seeds: The seeds themselves, in place of `n_runs`.
        out: A folder that keeps each run as it finishes. Runs already there are not repeated.
        n_jobs: Processes on this machine; -1 is one per core.
        client: A Dask client to run on instead.
        time_limit: Seconds after which a run is stopped and reported as failed.
        progress: Whether to show a progress bar.
        scored: "result" is what `minimize` returns, and "population" the final population.
        recheck: Whether to evaluate a few designs again, to see if a stored problem has changed.

    Raises:
        ValueError: If `out` holds runs of the same names made with other settings, or on a
            problem that gave other values.
    """
    algorithms = _arguments.check_algorithms(algorithms)
    problems = _arguments.check_problems(problems)
    budgets = {name: _arguments.check_budget(n_eval, name, p) for name, p in problems.items()}
    seeds = _arguments.check_seeds(n_runs, seeds)
    _arguments.check_workers(n_jobs, client)
    check_flag("progress", progress)
    check_flag("recheck", recheck)
    _arguments.check_choice("scored", scored, ("result", "population"))
    if time_limit is not None:
        time_limit = check_number("time_limit", time_limit, 0.001, 1e9)
    folder = None if out is None else _arguments.check_folder(out)

    pairs = []
    for i, (p, problem) in enumerate(problems.items()):
        shared = _settings.of_case(problem, budgets[p]) | {"scored": scored}
        for j, (a, given) in enumerate(algorithms.items()):
            algorithm = _arguments.make_algorithm(a, given, problem)
            pairs.append(Pair((a, p), [i, j], algorithm, problem, budgets[p], shared))
    truths = {name: truth_of(name, problem) for name, problem in problems.items()}
    if n_jobs != 1 or client is not None or time_limit is not None:
        way_out = "run with n_jobs=1 and without time_limit or client"
        for pair in pairs:
            check_portable(f"Algorithm {pair.names[0]!r}", pair.algorithm, way_out)
            check_portable(f"Problem {pair.names[1]!r}", pair.problem, way_out)
    if client is not None and time_limit is None:
        warn_of_threads(client)

    def do(job: Any) -> Any:
        return dict(outcomes([job], 1, client, time_limit))[0]

    if folder is not None:
        for name in problems:
            resume(folder, [it for it in pairs if it.names[1] == name], do if recheck else None)
        for name, truth in truths.items():
            _store.write_truth(folder, name, truth)

    # Seed by seed, so that a study cut short is still balanced.
    plans = [(pair, pair.tasks(seeds, recheck and folder is not None)) for pair in pairs]
    missing = [(pair, tasks[seed]) for seed in seeds for pair, tasks in plans if seed in tasks]
    total, called, failed = len(pairs) * len(seeds), time.time(), []
    with (
        tqdm(total=total, initial=total - len(missing), unit="run", disable=not progress) as bar,
        closing(outcomes([task for _, task in missing], n_jobs, client, time_limit)) as finished,
    ):
        for i, outcome in finished:
            pair, task = missing[i]
            record = pair.add(task.seed, called, outcome)
            if folder is not None:
                _store.write_record(folder, record)
            if isinstance(outcome, Failure):
                failed.append(record)
                bar.set_postfix(failed=len(failed))
            bar.update()

    if failed:
        warnings.warn(
            f"{len(failed)} of {total} runs failed; see study.failures. "
            + "{!r} on {!r} with seed {}: {}".format(*failed[0].key, failed[0].run.error),
            stacklevel=2,
        )
    records = [pair.records[seed] for pair in pairs for seed in seeds]
    return Study(list(algorithms), truths, records, n_jobs)
