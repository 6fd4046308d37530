"""The results of a comparison."""

from functools import cached_property
from typing import TYPE_CHECKING, Any

import joblib
import numpy as np
import pandas as pd

from pymoo_r2hca._arrays.lattice import paper_ref_point
from pymoo_r2hca.compare._arguments import check_choice
from pymoo_r2hca.compare._records import Failure, Record
from pymoo_r2hca.compare._scoring import Yardstick
from pymoo_r2hca.compare._settings import problem_changes
from pymoo_r2hca.compare._tables import tabulate

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_KEY = ["algorithm", "problem", "seed"]
_SCORES = ["hv", "hv_se", "hv_lattice", "hv_lattice_se", "igd", "igd_plus"]


class Study:
    """What `compare` and `load` return. Runs are scored when their scores are first needed."""

    def __init__(
        self,
        algorithms: list[str],
        truths: dict[str, dict[str, np.ndarray]],
        records: list[Record],
        n_jobs: int = 1,
    ) -> None:
        self._algorithms = algorithms
        self._truths = truths
        self._records = [record for record in records if not isinstance(record.run, Failure)]
        self._failures = {it.key: it.run for it in records if isinstance(it.run, Failure)}
        self._n_jobs = n_jobs

    def __repr__(self) -> str:
        return (
            f"<Study of {self._algorithms} on {list(self._truths)}: "
            f"{len(self._records)} runs, {len(self._failures)} failed>"
        )

    @cached_property
    def scores(self) -> pd.DataFrame:
        """A row per finished run. docs/reference/compare.md defines the columns."""
        # All algorithms on a problem share one reference point, that of the largest population.
        sizes = {r.problem: r.pop_size for r in sorted(self._records, key=lambda r: r.pop_size)}

        def row(record: Record, yardstick: Yardstick) -> list[Any]:
            run, F = record.run, record.run.fronts[-1]
            ref = paper_ref_point(sizes[record.problem], F.shape[1])
            scores = yardstick.score(F, ref, record.seed)
            return [
                *(*record.key, run.n_eval[-1], run.seconds[-1]),
                *(scores[name] for name in _SCORES),
                *(len(F), yardstick.scale_from, yardstick.front_from),
                record.settings.get("scored", "population"),
                ", ".join(map(" ".join, run.versions.items())),
            ]

        columns = [*_KEY, "n_eval", "seconds", *_SCORES, "n_points", "scale_from", "front_from"]
        return pd.DataFrame(self._for_each_run(row), columns=[*columns, "scored", "versions"])

    @cached_property
    def history(self) -> pd.DataFrame:
        """A row per run and checkpoint: the first generation, then each tenth of the budget."""

        def rows(record: Record, yardstick: Yardstick) -> list[list[Any]]:
            run, key = record.run, record.key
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
        """`X` and `F` of the points by which one run was scored."""
        for record in self._records:
            if record.key == (algorithm, problem, seed):
                return record.run.X.copy(), record.run.fronts[-1].copy()
        raise ValueError(
            f"There is no finished run of {algorithm!r} on {problem!r} with seed {seed!r}. "
            "study.scores lists those there are."
        )

    def table(
        self,
        score: str = "hv",
        *,
        baseline: str | None = None,
        holm: bool = False,
        format: str = "text",
    ) -> str:
        """Mean (deviation) of a score, with the best marked, rank-sum marks and their totals.

        Args:
            score: "hv", "hv_lattice", "igd", "igd_plus" or "seconds".
            baseline: The algorithm that the others are tested against. By default the first.
            holm: Correct for all the comparisons in the table.
            format: "text", "markdown", "latex" or "csv".
        """
        names = {"algorithm": self._algorithms, "problem": list(self._truths)}
        scores = self.scores.astype({key: pd.CategoricalDtype(it) for key, it in names.items()})
        return tabulate(scores, score, baseline=baseline, holm=holm, format=format, note=self._note)

    def plot_convergence(self, problem: str | None = None) -> "Figure":
        """Mean hypervolume against evaluations, with a band of one standard deviation."""
        return self._plot_progress(problem, by_time=False)

    def plot_time(self, problem: str | None = None) -> "Figure":
        """Mean hypervolume against run time, with a dot where each run ended."""
        return self._plot_progress(problem, by_time=True)

    def plot_fronts(self, problem: str | None = None) -> "Figure":
        """Each algorithm's median run: a scatter to three objectives, else parallel coordinates."""
        from pymoo_r2hca.compare import _plots  # pyplot is slow to import, and workers never plot.

        problem = self._plotted(problem)
        yardstick, runs = self._yardsticks[problem], self.scores[self.scores.problem == problem]
        scaled, sets = len(yardstick.ideal) > 3, {}
        for name in self._algorithms:
            if seeds := list(runs[runs.algorithm == name].sort_values(["hv", "seed"]).seed):
                F = self.solutions(name, problem, seeds[len(seeds) // 2])[1]
                sets[name] = yardstick.scale(F) if scaled else F
        title = f"{problem}: the run with the median hypervolume"
        return _plots.fronts(sets, self._algorithms, title, scaled)

    def _plot_progress(self, problem: str | None, by_time: bool) -> "Figure":
        from pymoo_r2hca.compare import _plots

        problem = self._plotted(problem)
        from_runs = self._yardsticks[problem].scale_from == "runs"
        title = f"{problem} (scaled by the union of all runs)" if from_runs else problem
        history = self.history[self.history.problem == problem]
        return _plots.progress(history, self._algorithms, title, by_time)

    def _plotted(self, problem: str | None) -> str:
        if not self._yardsticks:
            raise ValueError("No run finished, so there is nothing to plot. See study.failures.")
        if problem is None and len(self._yardsticks) == 1:
            return next(iter(self._yardsticks))
        return check_choice("problem", problem, self._yardsticks)

    @cached_property
    def _note(self) -> str:
        """What the scores cannot show."""
        notes, last = [], {record.problem: record.settings for record in self._records}
        edited = {r.problem for r in self._records if problem_changes(r.settings, last[r.problem])}
        if edited:
            notes.append(f"Attributes or code changed between runs: {', '.join(sorted(edited))}.")
        if self._failures:
            notes.append(f"Failed runs, which are left out: {len(self._failures)}.")
        return " ".join(notes)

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


def to_report(asked: Study, whole: Study) -> tuple[Study, str]:
    """A study of all the runs in a folder, and its baseline, given the part that was asked for."""
    # A call that adds an algorithm does not make it the baseline.
    baseline = (asked if len(asked._algorithms) == len(whole._algorithms) else whole)._algorithms[0]
    study = asked if len(asked._records) == len(whole._records) else whole  # To score only once.
    return study, baseline
