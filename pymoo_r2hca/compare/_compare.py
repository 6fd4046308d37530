"""Running a study, or what is missing from it, and loading one."""

import os
import warnings
from collections.abc import Iterable, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass
from itertools import islice
from numbers import Integral
from pathlib import Path
from typing import Any

from pymoo.core.problem import Problem
from tqdm import tqdm

from pymoo_r2hca._arrays.checks import check_flag, check_number
from pymoo_r2hca._description import describe, differences
from pymoo_r2hca._extras import PROCESSES, check_portable, require
from pymoo_r2hca.compare import _arguments, _store
from pymoo_r2hca.compare._releases import DEFAULTS, before_near
from pymoo_r2hca.compare._run import Failure, Task
from pymoo_r2hca.compare._scoring import truth_of
from pymoo_r2hca.compare._store import Record
from pymoo_r2hca.compare._study import Study
from pymoo_r2hca.compare._workers import outcomes


@dataclass
class _Pair:
    """One algorithm on one problem, and its finished runs by seed."""

    names: tuple[str, str]
    position: list[int]
    algorithm: Any
    problem: Problem
    n_eval: int

    def __post_init__(self) -> None:
        self.shared = describe("n_eval", self.n_eval) | describe("problem", self.problem)
        self.settings = self.shared | describe("algorithm", self.algorithm) | DEFAULTS
        self.records: dict[int, Record] = {}
        size = getattr(self.algorithm, "pop_size", None)
        self.pop_size = int(size) if isinstance(size, Integral) else 100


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

    Raises:
        ValueError: If `out` holds runs of the same names made with other settings.
    """
    algorithms = _arguments.check_algorithms(algorithms)
    problems = _arguments.check_problems(problems)
    budgets = {name: _arguments.check_budget(n_eval, name, p) for name, p in problems.items()}
    seeds = _arguments.check_seeds(n_runs, seeds)
    _arguments.check_workers(n_jobs, client)
    check_flag("progress", progress)
    if time_limit is not None:
        time_limit = check_number("time_limit", time_limit, 0.001, 1e9)
        require("compare", *PROCESSES)
    folder = None if out is None else _arguments.check_folder(out)

    pairs = [
        _Pair((a, p), [i, j], _arguments.make_algorithm(a, given, problem), problem, budgets[p])
        for i, (p, problem) in enumerate(problems.items())
        for j, (a, given) in enumerate(algorithms.items())
    ]
    truths = {name: truth_of(name, problem) for name, problem in problems.items()}
    if n_jobs != 1 or client is not None or time_limit is not None:
        way_out = "run with n_jobs=1 and without time_limit or client"
        for pair in pairs:
            check_portable(f"Algorithm {pair.names[0]!r}", pair.algorithm, way_out)
            check_portable(f"Problem {pair.names[1]!r}", pair.problem, way_out)
    if folder is not None:
        for pair in pairs:
            _resume(folder, pair)
        for name, truth in truths.items():
            _store.write_truth(folder, name, truth)

    # Seed by seed, so that a study cut short is still balanced.
    missing = [(pair, seed) for seed in seeds for pair in pairs if seed not in pair.records]
    tasks = [Task(pair.algorithm, pair.problem, pair.n_eval, seed) for pair, seed in missing]
    failures: dict[tuple[str, str, int], Failure] = {}
    total = len(pairs) * len(seeds)
    with (
        tqdm(total=total, initial=total - len(tasks), unit="run", disable=not progress) as bar,
        closing(outcomes(tasks, n_jobs, client, time_limit)) as finished,
    ):
        for i, outcome in finished:
            pair, seed = missing[i]
            if isinstance(outcome, Failure):
                failures[*pair.names, seed] = outcome
                bar.set_postfix(failed=len(failures))
            else:
                pair.records[seed] = Record(
                    *pair.names, seed, pair.pop_size, pair.position, pair.settings, outcome
                )
                if folder is not None:
                    _store.write_record(folder, pair.records[seed])
            bar.update()

    if failures:
        (a, p, seed), first = next(iter(failures.items()))
        warnings.warn(
            f"{len(failures)} of {total} runs failed; see study.failures. "
            f"{a!r} on {p!r} with seed {seed}: {first.error}",
            stacklevel=2,
        )
    records = [pair.records[seed] for pair in pairs for seed in seeds if seed in pair.records]
    return Study(list(algorithms), truths, records, failures, n_jobs)


def _resume(folder: Path, pair: _Pair) -> None:
    """Take up the pair's stored runs, and refuse any that were made with other settings."""
    algorithm, problem = pair.names
    own = _store.run_folder(folder, problem, algorithm)
    stored = list(_store.read_records(own.glob("seed-*.npz")))
    # Other algorithms must have met the same problem and budget. One run speaks for them all.
    witness = stored[:1] or islice(_store.read_records(own.parent.glob("*/seed-*.npz")), 1)
    for records, settings, stale in (
        (witness, pair.shared, own.parent),
        (stored, pair.settings, own),
    ):
        for record in records:
            excused = before_near(record.settings, settings)
            checked = {path: text for path, text in settings.items() if path not in excused}
            if changes := differences(record.settings, checked):
                raise ValueError(
                    f"The settings of {algorithm!r} on {problem!r} differ from those of stored "
                    f"runs: {'; '.join(changes[:3])}. Use another name or another out folder, "
                    f"or delete {stale}."
                )
    if any(before_near(record.settings, pair.settings) for record in stored):
        warnings.warn(
            f"Stored runs of {algorithm!r} on {problem!r} were made with the default of 0.2 or "
            "before, which differs from this release's. They are kept. For this release's results "
            "alone, use another name or another out folder.",
            stacklevel=3,
        )
    pair.records = {r.seed: r for r in stored if (r.algorithm, r.problem) == pair.names}


def load(out: str | os.PathLike[str]) -> Study:
    """Every run stored in a study folder. It needs neither the algorithms nor the problems."""
    folder = _arguments.check_folder(out)
    found = _store.read_records(folder.glob("*/*/seed-*.npz"))
    records = list({(r.algorithm, r.problem, r.seed): r for r in found}.values())
    if not records:
        raise ValueError(f"{folder} holds no runs. Give the folder that was compare's out.")
    records.sort(key=lambda r: (r.position[0], r.problem, r.position[1], r.algorithm, r.seed))
    truths = {}
    for name in dict.fromkeys(record.problem for record in records):
        if (truth := _store.read_truth(folder, name)) is None:
            raise ValueError(
                f"{folder / _store.slug(name) / 'problem.npz'} is missing or damaged. "
                "Repeat the call to compare, which restores it without running anything again."
            )
        truths[name] = truth
    return Study(list(dict.fromkeys(record.algorithm for record in records)), truths, records, {})
