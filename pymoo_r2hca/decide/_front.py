"""The designs to choose from."""

from __future__ import annotations  # So that `help` shows types as they are written.

import copy
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from pymoo.core.result import Result

from pymoo_r2hca import _names
from pymoo_r2hca._arrays.checks import as_floats, check_count
from pymoo_r2hca._arrays.kernels.dominance import front_numbers
from pymoo_r2hca._log import terms
from pymoo_r2hca._log.table import read_log
from pymoo_r2hca._named.goals import Goals
from pymoo_r2hca._named.problem import NamedProblem, outputs_of
from pymoo_r2hca.decide import _candidates, _cells, _goals, _limits, _page, _picking, _sources
from pymoo_r2hca.decide._axes import Axis, axis

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Front:
    """Feasible, finite, non-dominated designs, by name and in their own units.

    Args:
        X: A pymoo result or population, a study's `solutions(...)`, or the path or the table of a
            log. With `F`, the designs. With `problem`, any table that has its names.
        F: n×m objective values as the optimiser saw them, all minimised.
        objectives: Their names. By default f1, f2 and so on.
        variables: Their names. By default those that they have, or x1, x2 and so on.
        maximise: The objectives that were negated for the optimiser. They get their true sign.
        problem: The `NamedProblem` that the designs belong to. It gives the names, signs and units,
            in place of the last three arguments. A result and a log know theirs.
        goals: The values hoped for: a dict in these names and signs, or a number or None for each
            column of F. A result and a log's path know their run's, and `{}` drops those.
    """

    def __init__(
        self,
        X: Any = None,
        F: Any = None,
        *,
        objectives: Sequence[str] | None = None,
        variables: Sequence[str] | None = None,
        maximise: Sequence[str] = (),
        problem: NamedProblem | None = None,
        goals: Goals | None = None,
    ) -> None:
        source = X if F is None else None
        if F is None and isinstance(X, str | os.PathLike):
            X = read_log(X)
        if isinstance(X, Result) and problem is None and outputs_of(X.problem):
            problem = X.problem
        logged = F is None and isinstance(X, pd.DataFrame) and terms.ATTRIBUTE in X.attrs
        if problem is None and not logged:
            found = _candidates.with_names(_sources.read(X, F), objectives, variables, maximise)
        elif objectives is not None or variables is not None or len(maximise):
            raise ValueError(
                "A NamedProblem has its names and signs already, so leave out objectives, "
                "variables and maximise."
            )
        elif problem is None:
            found = _candidates.of_log(X)
        elif F is None and isinstance(X, pd.DataFrame):
            found = _candidates.of_table(X, _candidates.sheet_of(X, problem), problem)
        else:
            # The members of a result without an optimum show what is out of reach.
            found = _candidates.of_problem(_sources.read(X, F, or_population=True), problem)
        if not len(found.F):
            why = f" Left out: {found.reasons()}." * bool(found.reasons())
            raise ValueError(
                f"There is no feasible design with finite objectives to choose from.{why}"
            )
        found = found.keep(front_numbers(np.array(found.F, order="C")) == 0, "dominated")
        self._found = found._replace(table=_with_named_index(found.table))
        self._objectives = list(found.objectives().names)
        self._goals = _goals.scaled(goals, source, found.objectives(), np.array(found.F, order="C"))
        self._picked_from: _candidates.Candidates | None = None
        self._weights = self._shares(None)  # Those by which it was picked.

    @property
    def _table(self) -> pd.DataFrame:
        return self._found.table

    def __len__(self) -> int:
        return len(self._table)

    def __repr__(self) -> str:
        size, reasons = f"{len(self)} design{'s' * (len(self) != 1)}", self._found.reasons()
        return f"<Front of {size} in {self._objectives}{f'; left out: {reasons}' * bool(reasons)}>"

    def where(
        self,
        *,
        at_most: Mapping[str, float] | None = None,
        at_least: Mapping[str, float] | None = None,
        equal: Mapping[str, Any] | None = None,
    ) -> Front:
        """The designs that meet all these limits on outputs and variables, in true signs.

        Raises:
            ValueError: If none does. It says which limit to ease, and by how much.
        """
        rows = _limits.within(self._table, at_most=at_most, at_least=at_least, equal=equal)
        return self._keep(rows, "outside the limits")

    def pick(self, k: int = 1, *, weights: Mapping[str, float] | Any = None) -> Front:
        """The best compromise, then those that best stand for the rest: k, or all if fewer.

        `weights` say how much each objective matters: m numbers, or a dict in which the rest are 1.
        Under goals, the picks come from the designs that meet them, or else from the nearest.
        """
        k, shares = check_count("k", k), self._shares(weights)
        front = self._keep(_picking.picks(self._found.F, k, shares, self._goals), "not picked")
        front._picked_from, front._weights = self._found, shares
        return front

    def table(self) -> pd.DataFrame:
        """The objectives, a `NamedProblem`'s other outputs, and then the variables.

        The index is each design's row in the source. A logged run's result has the log's rows.
        """
        return self._table.copy()

    def designs(self) -> list[dict[str, Any]]:
        """A dict of variables for each row of the table, which a simulator of dicts can take."""
        return [dict(design) for design in self._found.designs]

    def to_csv(self, path: str | os.PathLike[str], *, decimal: str = ".") -> None:
        """Write the table for a spreadsheet. With `decimal=","`, semicolons part the cells."""
        if decimal not in (".", ","):
            raise ValueError(f'decimal must be "." or ",", not {decimal!r}.')
        _cells.write_csv(_as_path(path), self._table, decimal)

    def to_html(self, path: str | os.PathLike[str], *, title: str = "Designs") -> None:
        """Write one offline page, on which a reader sees the picks and narrows the designs.

        Picks are shown among the designs that they were picked from. On the page of any other
        front, the best compromise is marked.
        """
        shown, picks = self._shown()
        best_first = _picking.best_first(shown.F, self._weights, self._goals)
        axes = self._axes(shown, shown.table.columns)
        _page.write_page(_as_path(path), str(title), shown, axes, best_first.tolist(), picks)

    def plot(self, columns: Sequence[str] | None = None) -> Figure:
        """Parallel coordinates of the objectives, or of `columns`. Picks lie over the others."""
        from pymoo_r2hca.decide._plot import parallel  # pyplot is slow to import.

        names = self._objectives if columns is None else columns
        if len(names := _names.known_names("columns", names, self._table.columns)) < 2:
            raise ValueError(f"columns must have two names or more, not {names}.")
        shown, picks = self._shown()
        numbers = _cells.design_names(shown.table.index[picks])
        return parallel(self._axes(shown, names), list(zip(numbers, picks, strict=True)))

    def _shown(self) -> tuple[_candidates.Candidates, list[int]]:
        """The designs to draw, and the positions of any picks among them."""
        if (pool := self._picked_from) is None:
            return self._found, []
        return pool, pool.table.index.get_indexer(self._table.index).tolist()

    def _axes(self, shown: _candidates.Candidates, names: Any) -> list[Axis]:
        goals = shown.objectives().stated(self._goals.values) if self._goals else {}
        return [
            axis(shown.table[it], it in shown.maximise, it in shown.logarithmic, goals.get(it))
            for it in names
        ]

    def _keep(self, rows: Any, reason: str) -> Front:
        front = copy.copy(self)
        front._found = self._found.keep(rows, reason)
        return front

    def _shares(self, weights: Any) -> np.ndarray:
        names = self._objectives
        if isinstance(weights, pd.Series):
            weights = weights.to_dict()
        if weights is None or isinstance(weights, Mapping):
            given = _names.by_name("weights", weights, names)
            weights = [given.get(name, 1) for name in names]
        found = as_floats("weights", weights)
        if found.shape != (len(names),) or not (found.min() >= 0 and 0 < found.sum() < np.inf):
            raise ValueError(
                f"weights must be a number for each of {names}, none negative and not all 0, "
                f"not {weights!r}."
            )
        return found / found.sum()


def _with_named_index(table: pd.DataFrame) -> pd.DataFrame:
    """Logs that were merged with `keys` have a level for the log, and one for the row in it."""
    *outer, last = table.index.names
    logs = [name or "log" + f" {i + 1}" * (len(outer) > 1) for i, name in enumerate(outer)]
    return table.rename_axis([*logs, last or "design"])


def _as_path(path: Any) -> Path:
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f"path must be the path of a file to write, not {path!r}.")
    return Path(path).expanduser()
