"""A study's results and their scores, and reading them from a folder."""

import os
import warnings
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

import moocore
import numpy as np
import pandas as pd

from pymoo_r2hca._checkpoint import stored_as
from pymoo_r2hca._checks import check_choice
from pymoo_r2hca._indicators.directions import paper_ref_point
from pymoo_r2hca._indicators.front_kernels import non_dominated, rescale
from pymoo_r2hca._indicators.hypervolume import volume
from pymoo_r2hca._indicators.progress import REF_POINT
from pymoo_r2hca.compare import _store
from pymoo_r2hca.compare._store import KEY, Record, Truth, key_of
from pymoo_r2hca.compare._tables import tabulate

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SCORES = """
    n_eval seconds hv hv_se hv_lattice hv_lattice_se igd igd_plus n_points scale_from front_from
    scored versions
"""


class _Scale:
    """The ideal, nadir and front by which one problem's runs are scored.

    What the problem does not state comes from the non-dominated union of all `results`.
    """

    def __init__(self, truth: Truth, results: list[np.ndarray]) -> None:
        union = np.vstack(results)
        self.front = truth["front"] if "front" in truth else union[non_dominated(union, False)]
        spanned = self.front if len(self.front) else np.zeros((1, union.shape[1]))
        self.ideal = truth.get("ideal", spanned.min(axis=0))
        self.nadir = truth.get("nadir", spanned.max(axis=0))
        self.front_from = "problem" if "front" in truth else "runs"
        self.scale_from = "problem" if {"ideal", "nadir"} <= truth.keys() else self.front_from

    def scaled(self, F: np.ndarray) -> np.ndarray:
        return rescale(F, self.ideal, self.nadir)


@stored_as("Study")
class Study:
    """The runs of a comparison, with their scores, tables and plots.

    `compare` and `load` return one, so there is no need to make it yourself. Runs are scored when
    their scores are first needed.

    Example:
        >>> from pymoo_r2hca.compare import compare
        >>> from pymoo_r2hca.problems import get_problem
        >>> study = compare(["r2hca"], {"car": get_problem("re41")}, n_eval=200, n_runs=2)
        >>> study.scores[["algorithm", "problem", "seed"]].values.tolist()
        [['r2hca', 'car', 1], ['r2hca', 'car', 2]]
    """

    def __init__(
        self,
        algorithms: list[str],
        truths: dict[str, Truth],
        records: list[Record],
        n_jobs: int = 1,
    ) -> None:
        self._algorithms = algorithms
        self._truths = truths
        self._n_jobs = n_jobs
        self._records = [it for it in records if not it.failed]
        self._failures = {key_of(it): it.run for it in records if it.failed}

    def __getstate__(self) -> dict[str, object]:
        return {name: it for name, it in vars(self).items() if name != "_scales"}

    def __repr__(self) -> str:
        return (
            f"<Study of {self._algorithms} on {list(self._truths)}: "
            f"{len(self._records)} runs, {len(self._failures)} failed>"
        )

    @cached_property
    def scores(self) -> pd.DataFrame:
        """A DataFrame with a row for each finished run, named by `algorithm`, `problem` and `seed`.

        A run is scored by its feasible, finite, non-dominated points, which are scaled so that the
        problem's ideal point is 0 and its nadir point is 1. The other columns are:

        - `hv`: the hypervolume against 1.1 in every objective, exact or from a million samples.
        - `hv_lattice`: the hypervolume against the paper's 1 + 1/H, for the largest population that
          ran on that problem.
        - `hv_se` and `hv_lattice_se`: the standard errors of those two.
        - `igd` and `igd_plus`: IGD and IGD+, which are infinite if the run has no point.
        - `n_eval`, `seconds` and `versions`: what the run took, and the packages that made it.
        - `n_points` and `scored`: how many points were scored, and `compare`'s argument.
        - `scale_from` and `front_from`: whether the scale, and the front for IGD, came from the
          "problem" or from the union of all "runs".

        Example:
            >>> from pymoo_r2hca.compare import compare
            >>> from pymoo_r2hca.problems import get_problem
            >>> study = compare(["r2hca"], {"car": get_problem("re41")}, n_eval=200, n_runs=2)
            >>> study.scores["n_eval"].tolist()
            [200, 200]
        """
        # All algorithms on a problem share one reference point, that of the largest population.
        sizes = {r.problem: r.pop_size for r in sorted(self._records, key=lambda r: r.pop_size)}

        def row(record: Record) -> list[object]:
            run = record.run
            scale = self._scales[record.problem]
            points, front = scale.scaled(run.fronts[-1]), scale.scaled(scale.front)
            cells = [*key_of(record), run.n_eval[-1], run.seconds[-1]]
            for ref in REF_POINT, paper_ref_point(sizes[record.problem], points.shape[1]):
                cells += volume(points, ref, record.seed, 2**16)
            for distance in moocore.igd, moocore.igd_plus:
                cells.append(distance(points, front) if len(points) else np.inf)
            scored = record.settings.get("scored", "population")
            versions = ", ".join(map(" ".join, run.versions.items()))
            return [*cells, len(points), scale.scale_from, scale.front_from, scored, versions]

        return pd.DataFrame(self._for_each_run(row), columns=[*KEY, *_SCORES.split()])

    @cached_property
    def history(self) -> pd.DataFrame:
        """A DataFrame of each run's progress, at its first generation and each tenth of the budget.

        Its `hv` is as in `scores`, but from fewer samples where it is not exact.

        Example:
            >>> from pymoo_r2hca.compare import compare
            >>> from pymoo_r2hca.problems import get_problem
            >>> study = compare(["r2hca"], {"car": get_problem("re41")}, n_eval=200, n_runs=2)
            >>> study.history.columns.tolist()
            ['algorithm', 'problem', 'seed', 'n_eval', 'seconds', 'hv']
        """

        def volumes(record: Record) -> list[float]:
            fronts = map(self._scales[record.problem].scaled, record.run.fronts)
            return [volume(F, REF_POINT, record.seed, 2**12)[0] for F in fronts]

        rows = [
            key_of(record) + checkpoint
            for record, hv in zip(self._records, self._for_each_run(volumes), strict=True)
            for checkpoint in zip(record.run.n_eval, record.run.seconds, hv, strict=True)
        ]
        return pd.DataFrame(rows, columns=[*KEY, "n_eval", "seconds", "hv"])

    @property
    def failures(self) -> pd.DataFrame:
        """A DataFrame of the runs that raised an error or passed the time limit.

        They are in no score, and the next call of `compare` tries them again.

        Example:
            >>> from pymoo_r2hca.compare import compare
            >>> from pymoo_r2hca.problems import get_problem
            >>> study = compare(["r2hca"], {"car": get_problem("re41")}, n_eval=200, n_runs=2)
            >>> study.failures.columns.tolist()
            ['algorithm', 'problem', 'seed', 'timed_out', 'error', 'traceback']
        """
        rows = [
            [*key, f.timed_out, f.error, f.details] for key, f in sorted(self._failures.items())
        ]
        return pd.DataFrame(rows, columns=[*KEY, "timed_out", "error", "traceback"])

    def solutions(self, algorithm: str, problem: str, seed: int) -> tuple[np.ndarray, np.ndarray]:
        """Return the points by which one run was scored.

        Args:
            algorithm, problem: Their names in the study.
            seed: The run's seed.

        Returns:
            A pair of the designs `X` and their unscaled objectives `F`, which `Front` accepts.

        Raises:
            ValueError: If the study has no such finished run.

        Example:
            >>> from pymoo_r2hca.compare import compare
            >>> from pymoo_r2hca.problems import get_problem
            >>> study = compare(["r2hca"], {"car": get_problem("re41")}, n_eval=200, n_runs=2)
            >>> X, F = study.solutions("r2hca", "car", seed=1)
            >>> X.shape[1], F.shape[1]
            (7, 4)
        """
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
        """Make a table of a score's means and deviations, with a row for each problem.

        Each algorithm is marked + if it is better than the baseline, − if it is worse, and ≈ if a
        two-sided rank-sum test at 0.05 finds no difference. That needs at least four runs.

        Args:
            score: "hv", "hv_lattice", "igd", "igd_plus" or "seconds".
            baseline: The algorithm that the others are tested against. None means the first.
            holm: Apply Holm's correction for the number of tests in the table.
            format: "text", "markdown", "latex" or "csv". Your names are escaped to suit it.

        Returns:
            The table as text. Its caption names whatever makes the comparison uneven.

        Raises:
            ValueError: If `score`, `baseline` or `format` is unknown.

        Example:
            >>> from pymoo_r2hca.compare import compare
            >>> from pymoo_r2hca.problems import get_problem
            >>> study = compare(["r2hca"], {"car": get_problem("re41")}, n_eval=200, n_runs=2)
            >>> study.table("igd_plus").split()[:2]
            ['Problem', 'r2hca']
        """
        names = {"algorithm": self._algorithms, "problem": list(self._truths)}
        scores = self.scores.astype({key: pd.CategoricalDtype(it) for key, it in names.items()})
        note = f"Failed runs, which are left out: {len(self._failures)}." if self._failures else ""
        return tabulate(scores, score, baseline=baseline, holm=holm, format=format, note=note)

    def plot_convergence(self, problem: str | None = None) -> "Figure":
        """Plot mean hypervolume against evaluations, with a band of one standard deviation.

        Args:
            problem: The problem's name. It may be None if the study has only one.

        Returns:
            A Matplotlib figure.

        Raises:
            ValueError: If the problem is unknown, or has no finished run.

        Example:
            >>> from pymoo_r2hca.compare import compare
            >>> from pymoo_r2hca.problems import get_problem
            >>> study = compare(["r2hca"], {"car": get_problem("re41")}, n_eval=200, n_runs=2)
            >>> study.plot_convergence().savefig("convergence.png")
        """
        return self._plot_progress(problem, by_time=False)

    def plot_time(self, problem: str | None = None) -> "Figure":
        """Plot mean hypervolume against run time, with a dot where each run ended.

        Args:
            problem: The problem's name. It may be None if the study has only one.

        Returns:
            A Matplotlib figure.

        Raises:
            ValueError: If the problem is unknown, or has no finished run.

        Example:
            >>> from pymoo_r2hca.compare import compare
            >>> from pymoo_r2hca.problems import get_problem
            >>> study = compare(["r2hca"], {"car": get_problem("re41")}, n_eval=200, n_runs=2)
            >>> study.plot_time().savefig("time.png")
        """
        return self._plot_progress(problem, by_time=True)

    def plot_fronts(self, problem: str | None = None) -> "Figure":
        """Plot each algorithm's median run, in parallel coordinates above three objectives.

        Args:
            problem: The problem's name. It may be None if the study has only one.

        Returns:
            A Matplotlib figure.

        Raises:
            ValueError: If the problem is unknown, or has no finished run.

        Example:
            >>> from pymoo_r2hca.compare import compare
            >>> from pymoo_r2hca.problems import get_problem
            >>> study = compare(["r2hca"], {"car": get_problem("re41")}, n_eval=200, n_runs=2)
            >>> study.plot_fronts().savefig("fronts.png")
        """
        from pymoo_r2hca.compare import _plots

        problem = self._plotted(problem)
        scale = self._scales[problem]
        scaled = len(scale.ideal) > 3
        runs = self.scores[self.scores.problem == problem].sort_values(["hv", "seed"])
        sets = {}
        for name in self._algorithms:
            seeds = list(runs.seed[runs.algorithm == name])
            if seeds:
                _, F = self.solutions(name, problem, seeds[len(seeds) // 2])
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
        """Return the name of the problem to plot, or say why there is none."""
        if not self._scales:
            raise ValueError("No run finished, so there is nothing to plot. See study.failures.")
        if problem is None and len(self._scales) == 1:
            return next(iter(self._scales))
        return check_choice("problem", problem, self._scales)

    @cached_property
    def _scales(self) -> dict[str, _Scale]:
        results: dict[str, list[np.ndarray]] = {}
        for record in self._records:
            results.setdefault(record.problem, []).append(record.run.fronts[-1])
        return {name: _Scale(self._truths[name], sets) for name, sets in results.items()}

    def _for_each_run(self, work: Callable[[Record], list]) -> list[list]:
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
    """Read a study from its folder, without needing its algorithms or problems.

    Runs that share a name but are not alike, such as those of two releases, are shown as separate
    variants, with a warning.

    Args:
        out: The folder that was given to `compare` as `out`.

    Returns:
        A `Study` of every run and failure in the folder, from all calls.

    Raises:
        ValueError: If the folder holds no runs.

    Example:
        >>> from pymoo_r2hca.compare import compare, load
        >>> from pymoo_r2hca.problems import get_problem
        >>> problems = {"car": get_problem("re41")}
        >>> study = compare(["r2hca"], problems, n_eval=200, n_runs=2, out="runs")
        >>> load("runs")
        <Study of ['r2hca'] on ['car']: 2 runs, 0 failed>
    """
    folder = as_folder(out)
    stored = _store.read_records(folder)
    done = {key_of(it) for it in stored if not it.failed}
    stored = [it for it in stored if key_of(it) not in done or not it.failed]
    if not stored:
        raise ValueError(f"{folder} holds no runs. Give the folder that was compare's out.")
    # Names come in the order in which they were first given, and the earliest runs keep them.
    stored.sort(key=lambda r: (r.called, r.position[0], r.problem, r.position[1], r.algorithm))
    records = _told_apart(stored, "problem", _store.OF_PROBLEM)
    # A variant's runs are in the folder of the name that it was given.
    homes = {new.problem: old.problem for old, new in zip(stored, records, strict=True)}
    truths = {name: _store.read_truth(folder, home) for name, home in homes.items()}
    records = _told_apart(records, "algorithm", _store.OF_ALGORITHM)
    algorithms = list(dict.fromkeys(it.algorithm for it in records))
    problems = list(truths)
    records = list({key_of(it): it for it in records}.values())  # Two calls may have made one run.
    records.sort(key=lambda r: (problems.index(r.problem), algorithms.index(r.algorithm), r.seed))
    return Study(algorithms, truths, records)


def _told_apart(records: list[Record], field: str, names: tuple[str, ...]) -> list[Record]:
    """Rename the `field` of runs that differ from earlier ones in any of the named settings."""
    kinds: dict[tuple, dict] = {}  # By problem and name, it has the settings of each variant.
    renamed = []
    for record in records:
        name = getattr(record, field)
        settings = record.settings
        known = kinds.setdefault((record.problem, name), {name: settings})
        alike = [it for it in known if not _store.differences(known[it], settings, names)]
        if alike:
            label = alike[0]
        else:
            label = f"{name} (variant {len(known) + 1})"
            known[label] = settings
            cause = _store.differences(known[name], settings, names)[0]
            message = f"Some runs of {name!r} differ in their {cause}, and are shown as {label!r}."
            warnings.warn(message, stacklevel=3)
        renamed.append(replace(record, **{field: label}))
    return renamed
