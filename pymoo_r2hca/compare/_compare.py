"""`compare`, which checks its arguments and makes the runs that a study lacks."""

import os
import time
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import closing
from dataclasses import replace
from functools import cache, partial
from numbers import Integral
from pkgutil import resolve_name
from typing import TYPE_CHECKING, TypeAlias

import numpy as np
from loky import cpu_count
from pymoo.core.algorithm import Algorithm
from pymoo.core.problem import Problem
from threadpoolctl import threadpool_limits
from tqdm import tqdm

from pymoo_r2hca._checks import (
    as_floats,
    check_choice,
    check_count,
    check_flag,
    check_number,
    check_objectives,
)
from pymoo_r2hca._indicators.front_kernels import MOST_IN_MOOCORE
from pymoo_r2hca._workers.pickling import check_portable
from pymoo_r2hca.compare._resuming import resume
from pymoo_r2hca.compare._running import Job, Pair, Workers
from pymoo_r2hca.compare._store import Record, Truth, key_of, write_record, write_truth
from pymoo_r2hca.compare._study import Study, as_folder

if TYPE_CHECKING:
    from distributed import Client

GivenAlgorithm: TypeAlias = Algorithm | Callable[[Problem], Algorithm] | str

# The algorithms are imported on use, because some take a second to load.
SHORT_NAMES = {
    "r2hca": "pymoo_r2hca:R2HCAEMOA",
    "r2hca-paper": "pymoo_r2hca:R2HCAEMOA.paper",
    "r2hca-surrogate": "pymoo_r2hca:R2HCAEMOA.surrogate",
    "sms-emoa": "pymoo.algorithms.moo.sms:SMSEMOA",
    "nsga3": "pymoo.algorithms.moo.nsga3:NSGA3",
    "rvea": "pymoo.algorithms.moo.rvea:RVEA",
    "steady-sms-emoa": "pymoo_r2hca.rivals:SteadySMSEMOA",
    "fv-moea": "pymoo_r2hca.rivals:FVMOEA",
    "hype": "pymoo_r2hca.rivals:HypE",
    "ar-moea": "pymoo_r2hca.rivals:ARMOEA",
    "spea2-sde": "pymoo_r2hca.rivals:SPEA2SDE",
    "gfm-moea": "pymoo_r2hca.rivals:GFMMOEA",
    "bce-ibea": "pymoo_r2hca.rivals:BCEIBEA",
}
# Each part of a truth comes from the first of these methods of the problem, which calls any other.
_METHODS = {
    "ideal": ["ideal_point"],
    "nadir": ["nadir_point"],
    "front": ["pareto_front", "_calc_pareto_front"],
}


def compare(
    algorithms: Mapping[str, GivenAlgorithm] | Sequence[str],
    problems: Mapping[str, Problem],
    *,
    n_eval: int | None = None,
    n_runs: int | None = None,
    seeds: Iterable[int] | None = None,
    out: str | os.PathLike[str] | None = None,
    n_jobs: int = 1,
    client: "Client | None" = None,
    time_limit: float | None = None,
    progress: bool = True,
    scored: str = "result",
    recheck: bool = True,
) -> Study:
    """Run every algorithm on every problem, several times, and return the results.

    Args:
        algorithms: A dict from your own names to pymoo algorithms, to functions that take the
            problem and return one, or to short names. A list of short names also works. Those are
            "r2hca", "r2hca-paper", "r2hca-surrogate", "sms-emoa", "nsga3", "rvea",
            "steady-sms-emoa", "fv-moea", "hype", "ar-moea", "spea2-sde", "gfm-moea" and "bce-ibea".
        problems: A dict from your own names to pymoo problems, each with 2 to 255 objectives.
        n_eval: The evaluations in each run. With None it is each problem's `budget`.
        n_runs: The runs of each algorithm on each problem, with seeds from 1 up. None means 20.
        seeds: The seeds themselves, in place of `n_runs`.
        out: A folder that keeps each run as it finishes. Runs that are there already are not made
            again. With None nothing is stored.
        n_jobs: The number of processes on this machine, or -1 for one on each core.
        client: A Dask client to run on instead. Its workers need the extra `dask` and your own
            modules, but no shared disk.
        time_limit: The seconds after which a run and its programs are stopped, or None for no
            limit. With this, several jobs or a client, runs are made in other processes, so a crash
            fails only its own run.
        progress: Whether to show a progress bar.
        scored: "result" scores what `minimize` returns. "population" scores the final population,
            as many papers do. pymoo's NSGA-III returns only the members nearest to its directions.
        recheck: Whether evaluations may be spent on checking that the runs in `out` still hold.

    Returns:
        A `Study` of the runs that were asked for. A run that raises an error or passes the time
        limit gives a warning, and is listed in the study's `failures`.

    Raises:
        ValueError: If a problem has no budget, or if `out` holds runs of the same names with
            another budget or `scored`, of an algorithm that behaved differently, or on a problem
            that gave other values.

    Example:
        >>> from pymoo.algorithms.moo.nsga2 import NSGA2
        >>> from pymoo_r2hca import R2HCAEMOA
        >>> from pymoo_r2hca.compare import compare
        >>> from pymoo_r2hca.problems import get_problem
        >>> algorithms = {"ours": R2HCAEMOA(20), "NSGA-II": NSGA2(20)}
        >>> compare(algorithms, {"car": get_problem("re41")}, n_eval=60, n_runs=2)
        <Study of ['ours', 'NSGA-II'] on ['car']: 4 runs, 0 failed>
    """
    if isinstance(algorithms, list | tuple):
        algorithms = {name: name for name in algorithms}
    algorithms = _check_names("algorithms", algorithms, '{"ours": R2HCAEMOA(), "rival": "nsga3"}')
    problems = _check_names("problems", problems, '{"DTLZ2": get_problem("dtlz2", n_obj=5)}')
    seeds = _check_seeds(n_runs, seeds)
    workers = _check_workers(n_jobs, client, time_limit)
    check_flag("progress", progress)
    check_flag("recheck", recheck)
    check_choice("scored", scored, ("result", "population"))
    folder = None if out is None else as_folder(out)

    called = time.time()
    plans = []  # Each pair has a blank record, which lacks only its seed and its run.
    for i, (p, problem) in enumerate(problems.items()):
        budget = _check_problem(p, problem, n_eval)
        for j, (a, given) in enumerate(algorithms.items()):
            pair = Pair(_make_algorithm(a, given, problem), problem, budget, scored)
            if workers.are_elsewhere():
                fix = "run with n_jobs=1 and without time_limit or client"
                check_portable(f"Algorithm {a!r}", pair.algorithm, fix)
                check_portable(f"Problem {p!r}", problem, fix)
            settings = {"n_eval": str(budget), "scored": scored}
            plans.append((pair, Record(a, p, 0, pair.pop_size, [i, j], settings, called, None)))
    truths = {name: _truth_of(name, problem) for name, problem in problems.items()}
    records = {}
    if folder is not None:
        records = {key_of(it): it for it in resume(folder, plans, workers, recheck)}
        for name, truth in truths.items():
            write_truth(folder, name, truth)

    # Seed by seed, so that a study that is cut short is still balanced.
    wanted = [(pair, replace(blank, seed=seed)) for seed in seeds for pair, blank in plans]
    missing = [(pair, it) for pair, it in wanted if key_of(it) not in records]
    jobs = [Job(partial(pair.run, it.seed), pair.warm_up) for pair, it in missing]
    bar = tqdm(total=len(wanted), initial=len(wanted) - len(jobs), unit="run", disable=not progress)
    with bar, closing(workers.outcomes(jobs)) as finished:
        for position, outcome in finished:
            record = replace(missing[position][1], run=outcome)
            records[key_of(record)] = record
            if folder is not None:
                write_record(folder, record)
            bar.update()

    found = [records[it.algorithm, it.problem, seed] for _, it in plans for seed in seeds]
    failed = [it for it in found if it.failed]
    if failed:
        first = failed[0]
        warnings.warn(
            f"{len(failed)} of {len(found)} runs failed; see study.failures. {first.algorithm!r} "
            f"on {first.problem!r} with seed {first.seed}: {first.run.error}",
            stacklevel=2,
        )
    return Study(list(algorithms), truths, found, workers.n_jobs)


@cache
def energy_directions(n_obj: int) -> np.ndarray:
    """Return 100 evenly spread directions, which a lattice has for hardly any `n_obj`."""
    from pymoo.util.ref_dirs import get_reference_directions

    with threadpool_limits(1):
        return get_reference_directions("energy", n_obj, 100, seed=1)


def _make_algorithm(name: str, given: GivenAlgorithm, problem: Problem) -> Algorithm:
    """Return the algorithm that the user calls `name`, ready for a run on this problem."""
    if isinstance(given, str):
        if given not in SHORT_NAMES:
            raise ValueError(f"Unknown algorithm {given!r}. Choose from: {', '.join(SHORT_NAMES)}.")
        make = resolve_name(SHORT_NAMES[given])
        if given in ("nsga3", "rvea"):
            return make(energy_directions(problem.n_obj).copy())
        return make()
    if isinstance(given, type):
        raise TypeError(f"algorithms[{name!r}] is a class: call it, as {given.__name__}().")
    algorithm = given(problem) if callable(given) else given
    if not isinstance(algorithm, Algorithm):
        raise TypeError(
            f"algorithms[{name!r}] must be a pymoo algorithm, a function of the problem that "
            f"returns one, or a short name, but gave {algorithm!r}."
        )
    if algorithm.problem is not None:
        raise ValueError(f"algorithms[{name!r}] is already set up or has run: pass a fresh one.")
    return algorithm


def _truth_of(name: str, problem: Problem) -> Truth:
    """Return whichever of "ideal", "nadir" and "front" the problem states itself.

    pymoo's own methods are never called: they may download, take 60 GB or sample without a seed.
    """
    truth = {}
    for key, methods in _METHODS.items():
        owners = [next(it for it in type(problem).__mro__ if m in vars(it)) for m in methods]
        is_own = not all(owner.__module__.startswith("pymoo.") for owner in owners)
        value = getattr(problem, methods[0])() if is_own else None
        if value is None:
            continue
        what = f"{methods[0]}() of problem {name!r}"
        truth[key] = array = as_floats(what, value)
        is_shaped = array.ndim == (2 if key == "front" else 1) and array.shape[-1] == problem.n_obj
        if not (is_shaped and array.size and np.isfinite(array).all()):
            raise ValueError(
                f"{what} must give None or finite points of {problem.n_obj} objectives, not this "
                f"array of shape {array.shape}."
            )
    return truth


def _check_names(what: str, given: object, example: str) -> dict:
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
    if problem.n_obj > MOST_IN_MOOCORE:
        raise ValueError(
            f"{what} has {problem.n_obj} objectives, and compare can score at most "
            f"{MOST_IN_MOOCORE}. Leave it out, and run it with minimize."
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
