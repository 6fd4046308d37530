"""Making the runs that the committed scores lack."""

import shutil
import time
import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import joblib
import numpy as np

from benchmarks.reproduce import algorithms, ledger
from benchmarks.reproduce.experiments import TIMED_BUDGET, Cell, is_traced
from benchmarks.reproduce.quick_problems import QuickProblem
from pymoo_r2hca.compare import Study, compare
from pymoo_r2hca.compare._store import slug
from pymoo_r2hca.problems import get_problem
from pymoo_r2hca.problems._catalogue import REAL_WORLD


@dataclass(frozen=True)
class Job:
    cell: Cell
    budget: int
    seed: int

    @property
    def key(self) -> tuple[Any, ...]:
        return (*self.cell, self.budget, self.seed)

    @property
    def case(self) -> str:
        return f"{self.cell.problem} m={self.cell.n_obj} N={self.cell.pop_size} {self.budget}"


def make_job(cell: Cell, seed: int, n_eval: int | None, timed: bool) -> Job:
    budget = TIMED_BUDGET if timed else get_problem(cell.problem, cell.n_obj).budget
    return Job(cell, n_eval or budget, seed)


def run_scored(jobs: list[Job], scores: Path, runs: Path, n_jobs: int) -> int:
    """Run what is missing, in order, and return the number of failures."""
    done = set(ledger.read_scores(scores)[ledger.KEY].itertuples(index=False, name=None))
    jobs = [job for job in jobs if job.key not in done]
    pool = joblib.Parallel(n_jobs, return_as="generator_unordered", batch_size=1)
    failed = 0
    for i, (job, row, seconds) in enumerate(pool(joblib.delayed(_score)(j, runs) for j in jobs), 1):
        if isinstance(row, str):
            failed += 1
        else:
            ledger.append_score(scores, row)
        outcome = f"FAILED {row}" if isinstance(row, str) else f"hv {row['hv']}"
        print(f"{i}/{len(jobs)} {_title(job)}: {outcome} ({seconds:.1f} s)", flush=True)
    return failed


def _title(job: Job) -> str:
    return f"{job.cell.algorithm} on {job.case}, seed {job.seed}"


def _study(job: Job, algorithm: Any, problem: Any, **options: Any) -> Study:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".* runs failed")  # The caller reports it.
        return compare(
            {job.cell.algorithm: algorithm},
            {job.case: problem},
            n_eval=job.budget,
            seeds=[job.seed],
            progress=False,
            **options,
        )


def _score(job: Job, runs: Path) -> tuple[Job, dict[str, Any] | str, float]:
    start, (label, name, n_obj, pop_size) = time.perf_counter(), job.cell
    problem = get_problem(name) if name in REAL_WORLD else QuickProblem(name, n_obj)
    study = _study(job, algorithms.build(label, n_obj, pop_size, runs), problem, out=runs)
    row = study.failures.traceback[0] if study.scores.empty else score_row(job, study, problem)
    return job, row, time.perf_counter() - start


def score_row(job: Job, study: Study, problem: Any) -> dict[str, Any]:
    """The ledger's line for a study of one run."""
    score = study.scores.iloc[0]
    row = dict(zip(ledger.KEY, job.key, strict=True))
    row |= {"n_eval": score.n_eval, "n_points": score.n_points}
    for name in ledger.SCORES:
        # Without a true front, one run's IGD would be measured against itself.
        if name.startswith("hv") or score.front_from == "problem":
            row[name] = f"{score[name]:.{2 if name.endswith('_se') else 8 if 'hv' in name else 5}g}"
    if is_traced(job.cell):
        history = study.history
        at = np.searchsorted(history.n_eval, job.budget * np.arange(1, 10) / 10)
        trace = [*history.hv.to_numpy()[at.clip(max=len(history) - 1)], score.hv]
        row["trace"] = " ".join(f"{value:.6g}" for value in trace)
    if job.cell.n_obj == 3:
        F = study.solutions(job.cell.algorithm, job.case, job.seed)[1]
        scaled = (F - problem.ideal_point()) / (problem.nadir_point() - problem.ideal_point())
        row["front"] = " ".join(f"{value:g}" for value in scaled.round(3).flat)
    return row


def run_timed(jobs: list[Job], scores: Path, runs: Path, time_limit: float) -> int:
    """Time stock algorithms on the package's problems, one at a time."""
    times = ledger.read_times(scores)
    settled = times[(times.finished == 1) | (times.seconds >= time_limit)]
    done = set(settled[ledger.KEY].itertuples(index=False, name=None))
    failed = 0
    for job in (job for job in jobs if job.key not in done):
        label, name, n_obj, pop_size = job.cell
        algorithm = algorithms.build(label, n_obj, pop_size, runs, stock=True)
        study = _study(job, algorithm, get_problem(name, n_obj), time_limit=time_limit)
        finished = study.failures.empty
        if not finished and not study.failures.timed_out[0]:
            failed += 1
            print(f"{_title(job)}: FAILED {study.failures.error[0]}", flush=True)
            continue
        seconds = study.scores.seconds[0] if finished else time_limit
        row = dict(zip(ledger.KEY, job.key, strict=True))
        ledger.append_time(scores, row | {"seconds": f"{seconds:.6g}", "finished": int(finished)})
        print(f"{_title(job)}: {'' if finished else 'over '}{seconds:.3g} s", flush=True)
    return failed


def forget(label: str, scores: Path, runs: Path) -> None:
    """Drop an algorithm's scores, times and stored runs, as is needed after its code changes."""
    ledger.forget(scores, label)
    for folder in runs.glob(f"*/{slug(label)}"):
        shutil.rmtree(folder)
