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
from pymoo_r2hca._named.problem import NamedProblem, outputs_of
from pymoo_r2hca.decide import _candidates, _files, _limits, _picking, _sources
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
    ) -> None:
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
            found = _candidates.of_table(X, problem)
        else:
            if isinstance(X, Result) and X.F is None:  # Its members show what is out of reach.
                X = X.pop
            found = _candidates.of_problem(_sources.read(X, F), problem)
        if not len((found := found.take(np.isfinite(found.F).all(axis=1))).F):
            raise ValueError("There is no feasible design with finite objectives to choose from.")
        found = found.take(front_numbers(np.array(found.F, order="C")) == 0)
        table = found.table.infer_objects() if problem is None and not logged else found.table
        unnamed = table.index.names == [None]
        self._found = found._replace(table=table.rename_axis("design") if unnamed else table)
        self._objectives = table.columns[: found.F.shape[1]].tolist()
        self._picked_from: pd.DataFrame | None = None
        self._places = np.arange(len(table))  # In that table, whose index may have repeats.

    @property
    def _table(self) -> pd.DataFrame:
        return self._found.table

    def __len__(self) -> int:
        return len(self._table)

    def __repr__(self) -> str:
        return f"<Front of {len(self)} design{'s' * (len(self) != 1)} in {self._objectives}>"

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
        return self._with(rows, self._picked_from)

    def pick(self, k: int = 1, *, weights: Mapping[str, float] | Any = None) -> Front:
        """The best compromise, then those that best stand for the rest: k, or all if fewer.

        `weights` say how much each objective matters: m numbers, or a dict in which the rest are 1.
        """
        rows = _picking.picks(self._found.F, check_count("k", k), self._shares(weights))
        return self._with(rows, self._table)

    def table(self) -> pd.DataFrame:
        """The objectives, a `NamedProblem`'s other outputs, and then the variables.

        The index is each design's row in the source.
        """
        return self._table.copy()

    def designs(self) -> list[dict[str, Any]]:
        """A dict of variables for each row of the table, which a simulator of dicts can take."""
        return [dict(design) for design in self._found.designs]

    def to_csv(self, path: str | os.PathLike[str], *, decimal: str = ".") -> None:
        """Write the table for a spreadsheet. With `decimal=","`, semicolons part the cells."""
        if decimal not in (".", ","):
            raise ValueError(f'decimal must be "." or ",", not {decimal!r}.')
        _files.write_csv(_as_path(path), self._table, decimal)

    def to_html(self, path: str | os.PathLike[str], *, title: str = "Designs") -> None:
        """Write one offline page, on which a reader narrows these designs by dragging on axes."""
        axes = self._axes(self._table, self._table.columns)
        _files.write_page(
            _as_path(path), axes, self._table.index, len(self._objectives), str(title)
        )

    def plot(self, columns: Sequence[str] | None = None) -> Figure:
        """Parallel coordinates of the objectives, or of `columns`. Picks lie over the others."""
        from pymoo_r2hca.decide._plot import parallel  # pyplot is slow to import.

        names = self._objectives if columns is None else columns
        if len(names := _names.known_names("columns", names, self._table.columns)) < 2:
            raise ValueError(f"columns must have two names or more, not {names}.")
        if (pool := self._picked_from) is None:
            return parallel(self._axes(self._table, names), [])
        picks = list(zip(self._table.index, self._places.tolist(), strict=True))
        return parallel(self._axes(pool, names), picks)

    def _axes(self, table: pd.DataFrame, names: Any) -> list[Axis]:
        return [axis(table[name], name in self._found.maximise) for name in names]

    def _with(self, rows: Any, picked_from: pd.DataFrame | None) -> Front:
        front = copy.copy(self)
        front._found, front._picked_from = self._found.take(rows), picked_from
        front._places = (np.arange(len(self)) if picked_from is self._table else self._places)[rows]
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


def _as_path(path: Any) -> Path:
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f"path must be the path of a file to write, not {path!r}.")
    return Path(path).expanduser()
