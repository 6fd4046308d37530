"""The results of a comparison, and reading them from a folder."""

import os
import warnings
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from pymoo_r2hca._checkpoint import stored_as
from pymoo_r2hca._checks import check_choice
from pymoo_r2hca._indicators.directions import paper_ref_point
from pymoo_r2hca.compare import _store
from pymoo_r2hca.compare._scoring import Scale
from pymoo_r2hca.compare._store import Failure, Record, Truth, key_of
from pymoo_r2hca.compare._tables import tabulate

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_KEY = ["algorithm", "problem", "seed"]
_SCORES = """
    n_eval seconds hv hv_se hv_lattice hv_lattice_se igd igd_plus n_points scale_from front_from
    scored versions
"""


@stored_as("Study")
class Study:
    """What `compare` and `load` return. Runs are scored when their scores are first needed."""

    def __init__(
        self,
        algorithms: list[str],
        truths: dict[str, Truth],
        records: list[Record],
        n_jobs: int = 1,
    ) -> None:
        self._algorithms, self._truths, self._n_jobs = algorithms, truths, n_jobs
        self._records = [it for it in records if not isinstance(it.run, Failure)]
        self._failures = {key_of(it): it.run for it in records if isinstance(it.run, Failure)}

    def __getstate__(self) -> dict[str, object]:
        return {name: it for name, it in vars(self).items() if name != "_scales"}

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

        def row(record: Record) -> list[object]:
            run, F, scale = record.run, record.run.fronts[-1], self._scales[record.problem]
            ref = paper_ref_point(sizes[record.problem], F.shape[1])
            return [
                *(*key_of(record), run.n_eval[-1], run.seconds[-1]),
                *scale.scores(F, ref, record.seed),
                *(len(F), scale.scale_from, scale.front_from),
                record.settings.get("scored", "population"),
                ", ".join(map(" ".join, run.versions.items())),
            ]

        return pd.DataFrame(self._for_each_run(row), columns=[*_KEY, *_SCORES.split()])

    @cached_property
    def history(self) -> pd.DataFrame:
        """A row per run and checkpoint: the first generation, then each tenth of the budget."""

        def rows(record: Record) -> list[list[object]]:
            run, scale = record.run, self._scales[record.problem]
            return [
                [*key_of(record), n_eval, seconds, scale.rough_hv(F, record.seed)]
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
            if key_of(record) == (algorithm, problem, seed):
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
        note = f"Failed runs, which are left out: {len(self._failures)}." if self._failures else ""
        return tabulate(scores, score, baseline=baseline, holm=holm, format=format, note=note)

    def plot_convergence(self, problem: str | None = None) -> "Figure":
        """Mean hypervolume against evaluations, with a band of one standard deviation."""
        return self._plot_progress(problem, by_time=False)

    def plot_time(self, problem: str | None = None) -> "Figure":
        """Mean hypervolume against run time, with a dot where each run ended."""
        return self._plot_progress(problem, by_time=True)

    def plot_fronts(self, problem: str | None = None) -> "Figure":
        """Each algorithm's median run: a scatter to three objectives, else parallel coordinates."""
        from pymoo_r2hca.compare import _plots

        problem = self._plotted(problem)
        scale, runs = self._scales[problem], self.scores[self.scores.problem == problem]
        scaled, sets = len(scale.ideal) > 3, {}
        for name in self._algorithms:
            if seeds := list(runs[runs.algorithm == name].sort_values(["hv", "seed"]).seed):
                F = self.solutions(name, problem, seeds[len(seeds) // 2])[1]
                sets[name] = scale.scaled(F) if scaled else F
        title = f"{problem}: the run with the median hypervolume"
        return _plots.fronts(sets, self._algorithms, title, scaled)

    def _plot_progress(self, problem: str | None, by_time: bool) -> "Figure":
        from pymoo_r2hca.compare import _plots

        problem = self._plotted(problem)
        from_runs = self._scales[problem].scale_from == "runs"
        title = f"{problem} (scaled by the union of all runs)" if from_runs else problem
        history = self.history[self.history.problem == problem]
        return _plots.progress(history, self._algorithms, title, by_time)

    def _plotted(self, problem: str | None) -> str:
        if not self._scales:
            raise ValueError("No run finished, so there is nothing to plot. See study.failures.")
        if problem is None and len(self._scales) == 1:
            return next(iter(self._scales))
        return check_choice("problem", problem, self._scales)

    @cached_property
    def _scales(self) -> dict[str, Scale]:
        results: dict[str, list[np.ndarray]] = {}
        for record in self._records:
            results.setdefault(record.problem, []).append(record.run.fronts[-1])
        return {name: Scale(self._truths[name], sets) for name, sets in results.items()}

    def _for_each_run(self, work: Callable[[Record], Any]) -> list[Any]:
        # Threads suffice, because the kernels and moocore release the interpreter.
        with ThreadPoolExecutor(max(self._n_jobs, 1)) as threads:
            return list(threads.map(work, self._records))


def as_folder(out: object) -> Path:
    if not isinstance(out, str | os.PathLike):
        raise TypeError(f"out must be the path of a folder, not {out!r}.")
    folder = Path(out).expanduser()
    if folder.is_file():
        raise ValueError(f"out must be a folder, but {folder} is a file.")
    return folder


def load(out: str | os.PathLike[str]) -> Study:
    """Return every run and failure in a study's folder, without its algorithms or problems.

    Unlike runs that share a name, such as those of two releases, get a name each.
    """
    folder = as_folder(out)
    stored = _store.read_records(folder)
    done = {key_of(it) for it in stored if not isinstance(it.run, Failure)}
    stored = [it for it in stored if key_of(it) not in done or not isinstance(it.run, Failure)]
    if not stored:
        raise ValueError(f"{folder} holds no runs. Give the folder that was compare's out.")
    stored.sort(key=lambda r: (r.called, r.position[0], r.problem, r.position[1], r.algorithm))
    records = _told_apart(stored, "problem", _store.OF_PROBLEM)
    homes = {new.problem: old.problem for old, new in zip(stored, records, strict=True)}
    truths = {name: _store.read_truth(folder, home) for name, home in homes.items()}
    records = _told_apart(records, "algorithm", _store.OF_ALGORITHM)
    algorithms, problems = list(dict.fromkeys(it.algorithm for it in records)), list(truths)
    records = list({key_of(it): it for it in records}.values())
    records.sort(key=lambda r: (problems.index(r.problem), algorithms.index(r.algorithm), r.seed))
    return Study(algorithms, truths, records, 1)


def _told_apart(records: list[Record], field: str, names: tuple[str, ...]) -> list[Record]:
    """Rename the `field` of runs that differ from earlier ones in any of the named settings."""
    kinds: dict[tuple[str, str], dict[str, dict[str, str]]] = {}
    renamed = []
    for record in records:
        name, settings = getattr(record, field), record.settings
        known = kinds.setdefault((record.problem, name), {name: settings})
        alike = [it for it in known if not _store.differences(known[it], settings, names)]
        label = next(iter(alike), None)
        if label is None:
            label = f"{name} (variant {len(known) + 1})"
            known[label] = settings
            cause = _store.differences(known[name], settings, names)[0]
            message = f"Some runs of {name!r} differ in their {cause}, and are shown as {label!r}."
            warnings.warn(message, stacklevel=3)
        changes: Any = {field: label}
        renamed.append(replace(record, **changes))
    return renamed
