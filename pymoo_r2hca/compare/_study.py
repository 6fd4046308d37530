"""The results of a comparison."""

from functools import cached_property
from typing import Any

import joblib
import numpy as np
import pandas as pd

from pymoo_r2hca._reference import paper_ref_point
from pymoo_r2hca.compare._run import Failure
from pymoo_r2hca.compare._scoring import Yardstick
from pymoo_r2hca.compare._store import Record

_KEY = ["algorithm", "problem", "seed"]
_SCORES = ["hv", "hv_se", "hv_lattice", "hv_lattice_se", "igd", "igd_plus"]


class Study:
    """What `compare` and `load` return. Runs are scored when their scores are first needed."""

    def __init__(
        self,
        algorithms: list[str],
        truths: dict[str, dict[str, np.ndarray]],
        records: list[Record],
        failures: dict[tuple[str, str, int], Failure],
        n_jobs: int = 1,
    ) -> None:
        self._algorithms = algorithms
        self._truths = truths
        self._records = records
        self._failures = failures
        self._n_jobs = n_jobs

    def __repr__(self) -> str:
        return (
            f"<Study of {self._algorithms} on {list(self._truths)}: "
            f"{len(self._records)} runs, {len(self._failures)} failed>"
        )

    @cached_property
    def scores(self) -> pd.DataFrame:
        """A row per finished run. docs/compare.md defines the columns."""
        # All algorithms on a problem share one reference point, that of the largest population.
        sizes = {r.problem: r.pop_size for r in sorted(self._records, key=lambda r: r.pop_size)}

        def row(record: Record, yardstick: Yardstick) -> list[Any]:
            run, F = record.run, record.run.fronts[-1]
            ref = paper_ref_point(sizes[record.problem], F.shape[1])
            scores = yardstick.score(F, ref, record.seed)
            return [
                *(record.algorithm, record.problem, record.seed, run.n_eval[-1], run.seconds[-1]),
                *(scores[name] for name in _SCORES),
                *(len(F), yardstick.scale_from, yardstick.front_from),
            ]

        columns = [*_KEY, "n_eval", "seconds", *_SCORES, "n_points", "scale_from", "front_from"]
        return pd.DataFrame(self._for_each_run(row), columns=columns)

    @cached_property
    def history(self) -> pd.DataFrame:
        """A row per run and checkpoint: the first generation, then each tenth of the budget."""

        def rows(record: Record, yardstick: Yardstick) -> list[list[Any]]:
            run, key = record.run, [record.algorithm, record.problem, record.seed]
            return [
                [*key, n_eval, seconds, yardstick.rough_hv(F, record.seed)]
                for n_eval, seconds, F in zip(run.n_eval, run.seconds, run.fronts, strict=True)
            ]

        flat = [row for run in self._for_each_run(rows) for row in run]
        return pd.DataFrame(flat, columns=[*_KEY, "n_eval", "seconds", "hv"])

    @property
    def failures(self) -> pd.DataFrame:
        """A row per run that raised or passed its time limit."""
        rows = [
            [*key, f.timed_out, f.error, f.details] for key, f in sorted(self._failures.items())
        ]
        return pd.DataFrame(rows, columns=[*_KEY, "timed_out", "error", "traceback"])

    def solutions(self, algorithm: str, problem: str, seed: int) -> tuple[np.ndarray, np.ndarray]:
        """`X` and `F` of one run's final feasible, finite, non-dominated members."""
        for record in self._records:
            if (record.algorithm, record.problem, record.seed) == (algorithm, problem, seed):
                return record.run.X.copy(), record.run.fronts[-1].copy()
        raise ValueError(
            f"There is no finished run of {algorithm!r} on {problem!r} with seed {seed!r}. "
            "study.scores lists those there are."
        )

    @cached_property
    def _yardsticks(self) -> dict[str, Yardstick]:
        results: dict[str, list[np.ndarray]] = {}
        for record in self._records:
            results.setdefault(record.problem, []).append(record.run.fronts[-1])
        return {name: Yardstick.of(self._truths[name], sets) for name, sets in results.items()}

    def _for_each_run(self, work: Any) -> list[Any]:
        # Threads suffice, because the kernels and moocore release the interpreter.
        return joblib.Parallel(self._n_jobs, backend="threading")(
            joblib.delayed(work)(record, self._yardsticks[record.problem])
            for record in self._records
        )
