"""Running a study, or what is missing from it."""

import json
import os
import time
import warnings
from collections.abc import Iterable, Mapping, Sequence
from contextlib import closing
from dataclasses import replace
from functools import partial
from numbers import Integral
from pathlib import Path
from typing import Any

from loky import cpu_count
from pymoo.core.problem import Problem
from tqdm import tqdm

from pymoo_r2hca._checks import (
    check_choice,
    check_count,
    check_flag,
    check_number,
    check_objectives,
)
from pymoo_r2hca._evaluations.repeats import digest
from pymoo_r2hca._log.entries import Codec
from pymoo_r2hca._problem.named import schema_of
from pymoo_r2hca._workers.pickling import check_portable
from pymoo_r2hca.compare import _resuming, _store
from pymoo_r2hca.compare._algorithms import GivenAlgorithm, make_algorithm
from pymoo_r2hca.compare._running import Pair, release_of
from pymoo_r2hca.compare._scoring import MOST_OBJECTIVES, truth_of
from pymoo_r2hca.compare._store import Failure, Record
from pymoo_r2hca.compare._study import Study, as_folder
from pymoo_r2hca.compare._workers import Job, Workers


def compare(
    algorithms: Mapping[str, GivenAlgorithm] | Sequence[str],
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
        recheck: Whether evaluations may be spent on checking that stored runs still hold.

    Raises:
        ValueError: If `out` holds runs of the same names with another budget, of an algorithm
            that behaved differently, or on a problem that gave other values.
    """
    if isinstance(algorithms, list | tuple):
        algorithms = {name: name for name in algorithms}
    algorithms = _check_names("algorithms", algorithms, '{"ours": R2HCAEMOA(), "rival": "nsga3"}')
    problems = _check_names("problems", problems, '{"DTLZ2": get_problem("dtlz2", n_obj=5)}')
    seeds, workers = _check_seeds(n_runs, seeds), _check_workers(n_jobs, client, time_limit)
    check_flag("progress", progress)
    check_flag("recheck", recheck)
    check_choice("scored", scored, ("result", "population"))
    folder = None if out is None else as_folder(out)

    called = time.time()
    plans = []  # For each pair, a record that lacks only its seed and its run.
    for i, (p, problem) in enumerate(problems.items()):
        budget = _check_problem(p, problem, n_eval)
        for j, (a, given) in enumerate(algorithms.items()):
            pair = Pair(make_algorithm(a, given, problem), problem, budget, scored)
            if workers.are_elsewhere():
                fix = "run with n_jobs=1 and without time_limit or client"
                check_portable(f"Algorithm {a!r}", pair.algorithm, fix)
                check_portable(f"Problem {p!r}", problem, fix)
            settings = {"n_eval": str(budget), "scored": scored}
            plans.append((pair, Record(a, p, 0, pair.pop_size, [i, j], settings, called, None)))
    truths = {name: truth_of(name, problem) for name, problem in problems.items()}
    records = {}
    if folder is not None:
        records = {_store.key_of(it): it for it in _resume(folder, plans, workers, recheck)}
        for name, truth in truths.items():
            _store.write_truth(folder, name, truth)

    # Seed by seed, so that a study that is cut short is still balanced.
    wanted = [(pair, replace(blank, seed=seed)) for seed in seeds for pair, blank in plans]
    missing = [(pair, it) for pair, it in wanted if _store.key_of(it) not in records]
    jobs = [Job(partial(pair.run, it.seed), pair.warm_up) for pair, it in missing]
    bar = tqdm(total=len(wanted), initial=len(wanted) - len(jobs), unit="run", disable=not progress)
    with bar, closing(workers.outcomes(jobs)) as finished:
        for position, outcome in finished:
            record = replace(missing[position][1], run=outcome)
            records[_store.key_of(record)] = record
            if folder is not None:
                _store.write_record(folder, record)
            bar.update()

    found = [records[it.algorithm, it.problem, seed] for _, it in plans for seed in seeds]
    failed = [it for it in found if isinstance(it.run, Failure)]
    for it in failed[:1]:
        warnings.warn(
            f"{len(failed)} of {len(found)} runs failed; see study.failures. {it.algorithm!r} on "
            f"{it.problem!r} with seed {it.seed}: {it.run.error}",
            stacklevel=2,
        )
    return Study(list(algorithms), truths, found, workers.n_jobs)


def _resume(
    folder: Path, plans: list[tuple[Pair, Record]], workers: Workers, recheck: bool
) -> list[Record]:
    """Complete the plans' settings, and return the folder's runs that agree with them."""
    stored = [it for it in _store.read_records(folder, True) if not isinstance(it.run, Failure)]
    jobs = [Job(pair.rehearsal, pair.warm_up) for pair, _ in plans]
    rehearsals, checker = dict(workers.outcomes(jobs)), workers if recheck else None
    reusable, by_problem = [], {}
    for position, (pair, new) in enumerate(plans):
        statement = json.dumps(Codec(schema_of(pair.problem)).shape(), sort_keys=True)
        new.settings["statement"] = _store.short_hash(statement)
        new.settings["release"] = release_of(pair.algorithm)
        new.settings["digest"] = digest(pair.algorithm) or ""
        if isinstance(rehearsals[position], str):
            new.settings["rehearsal"] = rehearsals[position]
        if new.problem not in by_problem:  # Other algorithms too must have met the same problem.
            runs = [it for it in stored if it.problem == new.problem]
            by_problem[new.problem] = _resuming.check_problem(
                runs, new, pair.problem, folder, checker
            )
        runs = [it for it in by_problem[new.problem] if it.algorithm == new.algorithm]
        reusable += [(it, new) for it in _resuming.reusable_runs(runs, new, pair, folder, checker)]
    for record, new in reusable:
        if record.settings != new.settings:  # The next call need not check it again.
            record.settings = new.settings
            _store.write_record(folder, record)
    return [record for record, _ in reusable]


def _check_names(what: str, given: object, example: str) -> dict[str, Any]:
    if not isinstance(given, Mapping) or not all(isinstance(name, str) for name in given):
        raise TypeError(f"{what} must be a dict with text keys, such as {example}, not {given!r}.")
    if not given or not all(name.strip() for name in given):
        raise ValueError(f"{what} needs at least one entry and no blank name, as in {example}.")
    return dict(given)


def _check_problem(name: str, problem: Problem, n_eval: int | None) -> int:
    """Refuse a problem that cannot be scored, and return its budget."""
    what = f"problems[{name!r}]"
    if not isinstance(problem, Problem):
        raise TypeError(f"{what} must be a pymoo Problem object, not {problem!r}.")
    check_objectives(what, problem.n_obj)
    if problem.n_obj > MOST_OBJECTIVES:
        raise ValueError(
            f"{what} has {problem.n_obj} objectives, and compare can score at most "
            f"{MOST_OBJECTIVES}. Leave it out, and run it with minimize."
        )
    if n_eval is None and not hasattr(problem, "budget"):
        raise ValueError(f"Give n_eval: problem {name!r} has no budget of its own.")
    return check_count("n_eval", problem.budget if n_eval is None else n_eval)


def _check_seeds(n_runs: int | None, seeds: Iterable[int] | None) -> list[int]:
    if seeds is None:
        return list(range(1, 1 + check_count("n_runs", 20 if n_runs is None else n_runs)))
    if n_runs is not None:
        raise ValueError("n_runs cannot be combined with seeds: give only one.")
    if not isinstance(seeds, Iterable):
        raise TypeError(f"seeds must be a list of whole numbers, not {seeds!r}.")
    chosen = [check_count("Each of seeds", seed, least=0) for seed in seeds]
    if not chosen or len(set(chosen)) < len(chosen) or max(chosen) >= 2**32:
        raise ValueError(f"seeds must be one or more different numbers below 2**32, not {chosen}.")
    return chosen


def _check_workers(n_jobs: int, client: object, time_limit: float | None) -> Workers:
    if isinstance(n_jobs, bool) or not isinstance(n_jobs, Integral) or n_jobs == 0:
        raise ValueError(f"n_jobs must be a number of processes, or -1 for all, not {n_jobs!r}.")
    if client is not None and not hasattr(client, "get_executor"):
        raise TypeError(f"client must be a dask.distributed.Client, not {client!r}.")
    if time_limit is not None:
        time_limit = check_number("time_limit", time_limit, 0.001, 1e9)
    return Workers(n_jobs if n_jobs > 0 else max(cpu_count() + 1 + n_jobs, 1), client, time_limit)
