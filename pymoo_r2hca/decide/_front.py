"""The designs to choose from."""

from __future__ import annotations  # So that `help` shows types as they are written.

import copy
import os
from collections import Counter
from collections.abc import Hashable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from pymoo.core.problem import Problem
from pymoo.core.result import Result

from pymoo_r2hca._checkpoint import stored_as
from pymoo_r2hca._checks import (
    as_floats,
    by_name,
    check_count,
    check_flag,
    check_noisy,
    check_objectives,
    known_names,
)
from pymoo_r2hca._evaluations.estimates import believed
from pymoo_r2hca._evaluations.frames import designs_in
from pymoo_r2hca._evaluations.record import Evaluations, joined, objects
from pymoo_r2hca._evaluations.results import misleading_numbers
from pymoo_r2hca._indicators.goals import ScaledGoals
from pymoo_r2hca._indicators.tails import penalised, with_zeros_near
from pymoo_r2hca._problem.goals import Goals, as_stated
from pymoo_r2hca._problem.named import NamedProblem
from pymoo_r2hca._problem.outputs import Outputs
from pymoo_r2hca._run.bench import open_bench
from pymoo_r2hca._text import unused
from pymoo_r2hca.decide import _naming, _page, _picking
from pymoo_r2hca.decide._baseline import Baseline, numbered_row, stated_baseline, with_baseline
from pymoo_r2hca.decide._cells import design_names, write_csv
from pymoo_r2hca.decide._limits import (
    as_phrase,
    is_logarithmic,
    reasons_against,
    stated_limits,
    table_of,
    why_none_is_feasible,
    within,
)
from pymoo_r2hca.decide._reading import noise_of, noted_in, read, scaled_goals
from pymoo_r2hca.decide._regions import offered
from pymoo_r2hca.decide._uncertainty import (
    MISSED,
    added_columns,
    as_taken_by,
    confirmed,
    warn_of_misses,
)
from pymoo_r2hca.decide._view import REGION, View

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@stored_as("Front")
class Front:
    """The feasible, non-dominated designs of a run or a table, by name and in their own units.

    Narrow them with `where`, choose a few with `pick`, check those with `confirm`, and show them
    with `table`, `plot`, `to_csv` or `to_html`. Repeats of a design are merged into one row. After
    `spread="designs"`, each region's own front is kept too, although it may be slightly dominated.

    Args:
        X: A pymoo result or population, a study's `solutions(...)`, or the path or the table of a
            log. With `F`, the designs. With `problem`, any table that has its names, or the path of
            a CSV file or a workbook. Our results offer all that their run has evaluated.
        F: n×m objective values as the optimiser saw them, all minimised.
        objectives: Their names. By default f1, f2 and so on.
        variables: Their names. By default those that they have, or x1, x2 and so on.
        maximise: The objectives that were negated for the optimiser. They get their true sign.
        problem: The `NamedProblem` that the designs belong to. It gives the names, signs and units,
            in place of the last three arguments. A result and a log know theirs.
        goals: The values hoped for: a dict in these names and signs, or a number or None for each
            column of F. A result and a log's path know their run's, and `{}` drops those.
        noisy: Whether readings are noisy, so that the front holds estimates. By default they are if
            a design's repeats differ, or if the run was told so. With False, repeats are averaged.
        baseline: Today's design, as a dict of its variables and outputs in these names and signs,
            or as a table's row or its number. The plot and the page compare the others with it,
            even if it is dominated or misses a limit. That does not put it on the front.

    Raises:
        TypeError: If the source is of no kind that is listed above.
        ValueError: If no design is feasible, or if the names, signs or rows do not fit together.

    Example:
        >>> from pymoo_r2hca.decide import Front
        >>> front = Front(F=[[1, 9], [4, 4], [5, 5], [9, 1]], objectives=["cost", "mass"])
        >>> front
        <Front of 3 designs in ['cost', 'mass']; left out: 1 dominated>
        >>> front.pick().table().to_dict("index")
        {1: {'cost': 4.0, 'mass': 4.0}}
    """

    # Fronts that earlier releases have pickled lack these.
    _penalised: frozenset[Hashable] = frozenset()  # The numbers of designs with a penalty value.
    _baseline: Baseline | None = None
    _read_from: tuple[Path, ...] = ()  # These files must not be overwritten.
    _limits: tuple[str, ...] = ()  # Those given to `where`, in words.

    def __init__(
        self,
        X: object = None,
        F: object = None,
        *,
        objectives: Sequence[str] | None = None,
        variables: Sequence[str] | None = None,
        maximise: Sequence[str] = (),
        problem: NamedProblem | None = None,
        goals: Goals | None = None,
        noisy: bool | None = None,
        baseline: Mapping[str, object] | Hashable = None,
    ) -> None:
        source = X if F is None and not isinstance(X, tuple) else None
        rows = read(X, F, problem, "Front's data")
        files = [it for it in (X, F) if isinstance(it, str | os.PathLike)]
        self._read_from = tuple(_as_path(it).resolve() for it in files)
        self._names = objectives, variables, maximise
        has_names = objectives is not None or variables is not None or len(maximise)
        if rows.schema.is_named and has_names:
            raise ValueError(
                "A NamedProblem has its names and signs already, so leave out objectives, "
                "variables and maximise."
            )
        readings = rows
        if source is not None or check_noisy(noisy):  # X may hold only some of the variables.
            rows = believed(rows, noise_of(source, noisy))
        if not rows.feasible.any():
            raise ValueError(why_none_is_feasible(rows))
        check_objectives("F", len(rows.schema.outputs.objectives))
        self._left_out = reasons_against(rows)
        every_design = rows
        rows, kept = offered(rows[rows.feasible], readings, noted_in(source).get("regions"))
        self._left_out["dominated"] = int((~kept).sum())
        penalties, rows = penalised(with_zeros_near(rows.F))[kept], rows[kept]
        self._misleading = misleading_numbers(source, rows) if isinstance(source, Result) else set()
        self._hold(rows)
        self._penalised = frozenset(self._table.index[penalties])
        self._goals = scaled_goals(goals, source, self._outputs, self._F)
        self._picked_from: Front | None = None
        self._weights = self._shares(None)  # Those by which it was picked.
        if isinstance(baseline, pd.Series):  # It is a table's row, which may have other columns.
            baseline = baseline[baseline.index.isin([*self._table, *readings.outputs])]
        if isinstance(baseline, Mapping | pd.Series):
            self._baseline = stated_baseline(
                dict(baseline), self._table, self._outputs, readings, variables
            )
        elif baseline is not None:
            self._baseline = self._as_baseline(numbered_row(baseline, readings, every_design), rows)

    def _as_baseline(self, row: Evaluations, kept: Evaluations) -> Baseline:
        """Return one row of the source under the names that the kept rows have been given."""
        both = copy.copy(self)
        both._hold(joined([kept, row]))
        [values] = both._table.tail(1).to_dict("records")
        values = {name: pd.NA if it is None else it for name, it in values.items()}
        missed = row.schema.outputs.missed(row.measured[0])
        return Baseline(values, missed, row.numbers.tolist()[0], row.designs[0])

    def _hold(self, rows: Evaluations) -> None:
        """Take these rows as the front's designs, under the user's names."""
        named = rows if rows.schema.is_named else _naming.with_names(rows, *self._names)
        table, self._F = table_of(named), with_zeros_near(named.F)
        self._designs = self._as_evaluated = rows.designs
        if not isinstance(rows.designs[0], dict):
            self._designs = designs_in(table.iloc[:, self._F.shape[1] :])
        added = added_columns(named)
        self._added = {name: unused(name, table.columns, "front ") for name in added}
        columns = pd.DataFrame(added, table.index).rename(columns=self._added)
        self._table = pd.concat([table, columns], axis=1)
        self._logarithmic = [it for it in table if is_logarithmic(named.schema, it)]
        self._outputs = named.schema.outputs

    def __getstate__(self) -> dict[str, object]:
        return vars(self) | {"_goals": self._goals and tuple(self._goals)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "_found" in state:  # Release 0.4 kept its designs, and those it was picked from, so.
            pool, picked_from = state.pop("_picked_from"), None
            if pool is not None:
                picked_from = object.__new__(Front)
                picked_from.__setstate__(state | {"_found": pool, "_picked_from": None})
            names = "_table", "_F", "_designs", "_maximise", "_logarithmic", "_left_out"
            state |= zip(names, state.pop("_found"), strict=True)
            objectives = state.pop("_objectives")
            log_scale = [it for it in objectives if it in state["_logarithmic"]]
            state["_outputs"] = Outputs(objectives, state.pop("_maximise"), log_scale)
            state["_left_out"] = Counter(state["_left_out"])
            state |= {"_misleading": set(), "_picked_from": picked_from, "_added": {}}
            state |= {"_names": (objectives, None, state["_outputs"].maximise)}
            state["_as_evaluated"] = state["_designs"]
        vars(self).update(state, _goals=state["_goals"] and ScaledGoals(*state["_goals"]))

    def __len__(self) -> int:
        return len(self._table)

    def __repr__(self) -> str:
        size = "1 design" if len(self) == 1 else f"{len(self)} designs"
        reasons = as_phrase(self._left_out)
        left_out = f"; left out: {reasons}" if reasons else ""
        return f"<Front of {size} in {self._outputs.objectives}{left_out}>"

    def where(
        self,
        *,
        at_most: Mapping[str, float] | None = None,
        at_least: Mapping[str, float] | None = None,
        equal: Mapping[str, Any] | None = None,
    ) -> Front:
        """Return the designs that meet all these limits on outputs and variables, in true signs.

        Args:
            at_most, at_least: The greatest or least value for each name, as in `{"cost": 5}`.
            equal: The one value to keep for each name, as in `{"metal": "steel"}`.

        Raises:
            ValueError: If no design meets them. It says which limit to ease, and by how much.

        Example:
            >>> from pymoo_r2hca.decide import Front
            >>> front = Front(F=[[1, 9], [4, 4], [9, 1]], objectives=["cost", "mass"])
            >>> len(front.where(at_most={"cost": 5}))
            2
        """
        rows, limits = within(self._table, at_most=at_most, at_least=at_least, equal=equal)
        front = self._keep(rows, "outside the limits")
        front._limits = (*self._limits, *limits)
        return front

    def pick(self, k: int = 1, *, weights: Mapping[str, float] | Any = None) -> Front:
        """Return a front of a few designs: the best compromise, then those that stand for the rest.

        Under goals, they come from the designs that meet the goals, or else from the nearest. If
        there are regions, the best of each comes before a second from any.

        Args:
            k: How many to pick. If the front has fewer, all are returned in order.
            weights: How much each objective matters: a number for each, or a dict in which those
                left out are 1. With None, all matter equally.

        Example:
            >>> from pymoo_r2hca.decide import Front
            >>> front = Front(F=[[1, 9], [4, 4], [9, 1]], objectives=["cost", "mass"])
            >>> front.pick(weights={"cost": 10}).table().cost.tolist()
            [1.0]
        """
        k, shares = check_count("k", k), self._shares(weights)
        sound = self._pickable()
        picks = _picking.picks(self._F[sound], k, shares, self._goals, self._regions()[sound])
        front = self._keep(sound[picks], "not picked")
        front._picked_from, front._weights = self, shares
        return front

    def confirm(
        self,
        problem: Problem,
        n: int,
        *,
        n_workers: int | None = None,
        executor: object = None,
        log: str | os.PathLike[str] | None = None,
        adopt_log: bool = False,
        timeout: float | None = None,
    ) -> Front:
        """Evaluate each design `n` more times, and return them all with the new readings' means.

        Earlier readings are not used, since the designs were chosen partly for their luck. The
        table's column "limits missed" says which designs now miss a limit, and so does a warning.
        The baseline is evaluated again too, if it has a whole design that the problem allows.

        Args:
            problem: The problem that the designs belong to.
            n: The number of new evaluations for each design.
            n_workers, executor, log, adopt_log, timeout: As in `minimize_async`. Give the run's
                own log to add the readings to it.

        Raises:
            ValueError: If the problem has no function, or these designs do not suit it.

        Example:
            >>> from concurrent.futures import ThreadPoolExecutor
            >>> from pymoo.problems import get_problem
            >>> from pymoo_r2hca.decide import Front
            >>> front, problem = Front([[0.25, 0]], [[0.2, 0.4]]), get_problem("zdt1", n_var=2)
            >>> with ThreadPoolExecutor(2) as threads:
            ...     confirmed = front.confirm(problem, 3, executor=threads)
            >>> confirmed.table()[["f1", "f2", "repeats"]].values.tolist()
            [[0.25, 0.5, 3.0]]
        """
        n, n_obj = check_count("n", n), len(self._outputs.objectives)
        designs, baseline = as_taken_by(problem, self._as_evaluated, n_obj), self._baseline
        numbers = self._table.index.tolist()
        if baseline and baseline.design is not None and baseline.number not in numbers:
            with suppress(ValueError):  # Today's design may lie outside the bounds.
                designs += as_taken_by(problem, objects([baseline.design]), n_obj)
                numbers.append(baseline.number)
        repeats = [design for design in designs for _ in range(n)]
        with open_bench(problem, n_workers, executor, log, timeout) as bench:
            means = confirmed(bench.repeat(repeats, check_flag("adopt_log", adopt_log)), n)
        rows = means[: len(self)]
        front = copy.copy(self)
        if baseline and baseline.number in numbers:
            row = means[np.array([numbers.index(baseline.number)])]
            if not row.failed.any():
                front._baseline = replace(self._as_baseline(row, rows), number=baseline.number)
        if REGION in self._added:
            rows = replace(rows, notes=rows.notes | {REGION: self._regions()})
        front._hold(replace(rows, numbers=self._table.index))
        front._picked_from = None
        if self._picked_from is not None:  # They stay picks, but are shown without the old values.
            front._picked_from = copy.copy(front)
        warn_of_misses(design_names(self._table.index), rows, bench.last_failure)
        return front

    def table(self) -> pd.DataFrame:
        """Return the objectives, a `NamedProblem`'s other outputs, and then the variables.

        Under noise, the values are estimates, and there are further columns: `repeats`, the number
        of readings; `NAME low` and `NAME high`, between which the true value lies nine times in
        ten; and `chance feasible`. After `spread="designs"`, `region` numbers the regions from 1.

        The index is each design's permanent number: its place among a run's evaluations, from 0,
        or its label in a table. Where `res.X` has another design in the row of that number, the
        number is a float, which NumPy refuses as an index.
        """
        table = self._table.copy()
        if not self._misleading.isdisjoint(table.index):
            numbers = [float(it) if it in self._misleading else it for it in table.index]
            table.index = pd.Index(numbers, object, name=table.index.name)
        return table

    def designs(self) -> list[dict[str, Any]]:
        """Return a dict of variables for each row of the table, as a simulator takes them."""
        return [dict(design) for design in self._designs]

    def to_csv(self, path: str | os.PathLike[str], *, decimal: str = ".") -> None:
        """Write the table as a UTF-8 file for a spreadsheet.

        Text that starts like a formula gets a leading apostrophe, so that it stays text.

        Args:
            path: The file to write.
            decimal: The decimal sign. With ",", semicolons separate the cells.

        Raises:
            ValueError: If `path` names a workbook, such as "picks.xlsx", or this front's source.
        """
        if decimal not in (".", ","):
            raise ValueError(f'decimal must be "." or ",", not {decimal!r}.')
        path = self._to_write(path)
        if path.suffix.lower() in (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods"):
            raise ValueError(f'to_csv writes no workbook, so end the path {path} in ".csv".')
        write_csv(path, self._table, decimal)

    def to_html(self, path: str | os.PathLike[str], *, title: str = "Designs") -> None:
        """Write one offline page, on which a reader narrows the designs and chooses one.

        Picks are shown among the designs that they were picked from. On the page of any other
        front, the best compromise is marked. The page's address keeps the reader's view and choice.

        Args:
            path: The file to write. It holds every design, at about 30 bytes for each value.
            title: The page's heading.

        Raises:
            ValueError: If `path` names the file that this front was read from.
        """
        shown, view, best_first = self._shown(), self._view(), []
        with suppress(ValueError):  # If none may be picked, none has a rank.
            sound = shown._pickable()
            order = _picking.best_first(shown._F[sound], self._weights, self._goals)
            best_first = sound[order].tolist()
        weights = self._weights / self._weights[self._weights > 0].min()
        pairs = zip(self._outputs.objectives, weights, strict=True)
        listed = ", ".join(f"{name} {weight:.4g}" for name, weight in pairs)
        notes = {
            "Limits": ", ".join([*stated_limits(self._outputs), *shown._limits]),
            "Limits on the picks alone": ", ".join(self._limits[len(shown._limits) :]),
            "Weights": listed if np.ptp(self._weights) else "all equal",
            "Left out": as_phrase(shown._left_out),
            "The baseline misses": ", ".join(self._baseline.missed if self._baseline else ()),
        }
        _page.write_page(self._to_write(path), str(title), view, best_first, notes)

    def _to_write(self, path: object) -> Path:
        file = _as_path(path)
        if file.resolve() in self._read_from:
            raise ValueError(
                f"This front was read from {file}, whose rows would be lost. Give another path."
            )
        return file

    def plot(self, columns: Sequence[str] | None = None) -> Figure:
        """Return a Matplotlib figure of parallel coordinates, with any picks over the others.

        Of more than 2,000 designs it draws a sample, and says so. Under noise, bars beside the axes
        show the picks' intervals.

        Args:
            columns: The names of two or more columns of the table. With None, the objectives.
        """
        from pymoo_r2hca.decide._plots import parallel

        names = self._outputs.objectives if columns is None else columns
        names = known_names("columns", names, self._table.columns)
        if len(names) < 2:
            raise ValueError(f"columns must have two names or more, not {names}.")
        return parallel(self._view(), names)

    def _pickable(self) -> np.ndarray:
        """Return the rows that have no penalty value, unless all do, and that `confirm` passed."""
        is_sound = ~self._table.index.isin(self._penalised)
        is_sound |= not is_sound.any()
        if MISSED in self._added:
            is_sound &= (self._table[self._added[MISSED]] == "").to_numpy()
        rows = np.flatnonzero(is_sound)
        if not len(rows):
            raise ValueError(
                f"Every design has failed or misses a limit. See {MISSED!r} in table()."
            )
        return rows

    def _regions(self) -> np.ndarray:
        """Return each design's region, which is 1 throughout if the run kept no alternatives."""
        if REGION in self._added:
            return self._table[self._added[REGION]].to_numpy()
        return np.ones(len(self), int)

    def _shown(self) -> Front:
        """Return the designs to draw, which for picks are those that they were picked from."""
        return self if self._picked_from is None else self._picked_from

    def _view(self) -> View:
        shown = self._shown()
        table, baseline = shown._table, None
        picks = [] if shown is self else table.index.get_indexer(self._table.index).tolist()
        if self._baseline:
            table, baseline = with_baseline(table, self._baseline)
        goals = as_stated(self._outputs, self._goals.values) if self._goals else {}
        return View(
            table,
            len(shown),
            picks,
            baseline,
            self._outputs,
            shown._added,
            self._logarithmic,
            goals,
        )

    def _keep(self, rows: np.ndarray, reason: str) -> Front:
        front = copy.copy(self)
        front._table, front._F = self._table.iloc[rows], self._F[rows]
        front._designs, front._as_evaluated = self._designs[rows], self._as_evaluated[rows]
        front._left_out = self._left_out + Counter({reason: len(self) - len(front)})
        return front

    def _shares(self, weights: object) -> np.ndarray:
        names = self._outputs.objectives
        if isinstance(weights, pd.Series):
            weights = weights.to_dict()
        if weights is None or isinstance(weights, Mapping):
            given = by_name("weights", weights, names)
            weights = [given.get(name, 1) for name in names]
        found = as_floats("weights", weights)
        if found.shape != (len(names),) or not (found.min() >= 0 and 0 < found.sum() < np.inf):
            raise ValueError(
                f"weights must be a number for each of {names}, none negative and not all 0, "
                f"not {weights!r}."
            )
        return found / found.sum()


def _as_path(path: object) -> Path:
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f"path must be the path of a file to write, not {path!r}.")
    return Path(path).expanduser()
