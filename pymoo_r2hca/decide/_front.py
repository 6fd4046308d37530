"""The designs to choose from."""

from __future__ import annotations  # So that `help` shows types as they are written.

import copy
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from pymoo_r2hca._arrays.checks import as_floats, check_count
from pymoo_r2hca._arrays.kernels.dominance import front_numbers
from pymoo_r2hca.decide import _files, _limits, _names, _picking, _sources
from pymoo_r2hca.decide._axes import Axis, axis

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Front:
    """Feasible, finite, non-dominated designs, by name and in their own units.

    Args:
        X: A pymoo result or population, a study's `solutions(...)`, or the path or the table of a
            log. Or, with `F`, the designs.
        F: n×m objective values as the optimiser saw them, all minimised.
        objectives: Their names. By default f1, f2 and so on.
        variables: Their names. By default those that they have, or x1, x2 and so on.
        maximise: The objectives that were negated for the optimiser. They get their true sign.
    """

    def __init__(
        self,
        X: Any = None,
        F: Any = None,
        *,
        objectives: Sequence[str] | None = None,
        variables: Sequence[str] | None = None,
        maximise: Sequence[str] = (),
    ) -> None:
        X, F = _sources.read(X, F)
        self._objectives = _names.new_names("objectives", objectives, F.columns)
        names = pd.Index(self._objectives + _names.new_names("variables", variables, X.columns))
        if names.has_duplicates:
            twice = names[names.duplicated()][0]
            raise ValueError(f"{twice!r} names two columns. Give other objectives or variables.")
        self._maximise = _names.known_names("maximise", maximise, self._objectives)
        self._signs = np.array([-1 if it in self._maximise else 1 for it in self._objectives])
        rows = np.flatnonzero(np.isfinite(F.to_numpy()).all(axis=1))
        if not len(rows):
            raise ValueError("There is no feasible design with finite objectives to choose from.")
        rows = rows[front_numbers(np.array(F.iloc[rows], order="C")) == 0]
        table = pd.concat([F * self._signs + 0.0, X], axis=1).iloc[rows].infer_objects()
        self._table = table.set_axis(names, axis=1).rename_axis("design")
        self._picked_from: pd.DataFrame | None = None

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
        """The designs that meet all these limits on objectives and variables, in true signs.

        Raises:
            ValueError: If none does. It says which limit to ease, and by how much.
        """
        rows = _limits.within(self._table, at_most=at_most, at_least=at_least, equal=equal)
        return self._with(self._table[rows], self._picked_from)

    def pick(self, k: int = 1, *, weights: Mapping[str, float] | Any = None) -> Front:
        """The best compromise, then those that best stand for the rest: k, or all if fewer.

        `weights` say how much each objective matters: m numbers, or a dict in which the rest are 1.
        """
        F = self._table[self._objectives].to_numpy() * self._signs
        rows = _picking.picks(F, check_count("k", k), self._shares(weights))
        return self._with(self._table.iloc[rows], self._table)

    def table(self) -> pd.DataFrame:
        """The objectives, then the variables. The index is each design's row in the source."""
        return self._table.copy()

    def to_csv(self, path: str | os.PathLike[str], *, decimal: str = ".") -> None:
        """Write the table for a spreadsheet. With `decimal=","`, semicolons part the cells."""
        if decimal not in (".", ","):
            raise ValueError(f'decimal must be "." or ",", not {decimal!r}.')
        _files.write_csv(_as_path(path), self._table, decimal)

    def to_html(self, path: str | os.PathLike[str], *, title: str = "Designs") -> None:
        """Write one offline page, on which a reader narrows these designs by dragging on axes."""
        axes = self._axes(self._table, self._table.columns)
        _files.write_page(_as_path(path), axes, self._table.index, len(self._signs), str(title))

    def plot(self, columns: Sequence[str] | None = None) -> Figure:
        """Parallel coordinates of the objectives, or of `columns`. Picks lie over the others."""
        from pymoo_r2hca.decide._plot import parallel  # pyplot is slow to import.

        names = self._objectives if columns is None else columns
        if len(names := _names.known_names("columns", names, self._table.columns)) < 2:
            raise ValueError(f"columns must have two names or more, not {names}.")
        if (pool := self._picked_from) is None:
            return parallel(self._axes(self._table, names), {})
        return parallel(
            self._axes(pool, names), {it: pool.index.get_loc(it) for it in self._table.index}
        )

    def _axes(self, table: pd.DataFrame, names: Any) -> list[Axis]:
        return [axis(table[name], name in self._maximise) for name in names]

    def _with(self, table: pd.DataFrame, picked_from: pd.DataFrame | None) -> Front:
        front = copy.copy(self)
        front._table, front._picked_from = table, picked_from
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
