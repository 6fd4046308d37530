"""A table with a problem's names, as designs and what was measured for them."""

import warnings
from collections.abc import Callable, Mapping
from itertools import compress
from math import nan
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pymoo_r2hca._engine import Space
from pymoo_r2hca._log import terms
from pymoo_r2hca._sheets import cells
from pymoo_r2hca._sheets.header import find_columns, folded, missing_column

# pandas reads these as blanks, unless it is told otherwise.
_READ_AS_BLANK = {"None", "NA", "N/A", "n/a", "NULL", "null", "NaN", "nan"}


class Sheet(NamedTuple):
    """The rows that are not empty."""

    positions: list[int]  # In the table.
    rows: list[str]  # What to call each in a message.
    designs: list[dict[str, Any]]
    measured: list[dict[str, float] | None]  # None if it is under way. A failure has only NaN.

    def finished(self) -> "Sheet":
        """Without the rows that are under way."""
        done = [it is not None for it in self.measured]
        parts: list[list[Any]] = [list(compress(part, done)) for part in self]
        return Sheet(*parts)


def read_sheet(
    argument: str,
    table: pd.DataFrame,
    variables: Mapping[str, Any],
    outputs: list[str],
    space: Space | None = None,
) -> Sheet:
    """`space` knows where a variable does not apply. Without one, all always do."""
    reader = _Reader(argument, table, [*variables, *outputs])
    designs: list[dict[str, Any]] = [{} for _ in reader.positions]
    for name, variable in variables.items():
        options = getattr(variable, "options", ())
        numeric = not any(isinstance(it, str | bool) for it in options)
        for i, value in reader.read(name, cells.VariableCells(variable).value, numeric).items():
            designs[i][name] = value
        if any(it is None for it in options):
            for design in designs if name in reader.columns else ():
                design.setdefault(name, None)
    reader.check_designs(designs, variables, space)
    return Sheet(reader.positions, reader.rows, designs, reader.measured(outputs))


class _Reader:
    def __init__(self, argument: str, table: pd.DataFrame, names: list[str]) -> None:
        self._argument, self._table, self._names = argument, table, names
        found = {name: it.tolist() for name, it in find_columns(argument, table, names).items()}
        # A log has no slips. What does not fit there is from an earlier statement of the problem.
        self._is_log = terms.ATTRIBUTE in table.attrs
        if not found and len(table.columns):
            raise self._missing(names[0], "Give its columns the problem's names.")
        rows = enumerate(zip(*found.values(), strict=True))
        self.positions = [i for i, row in rows if not all(map(cells.is_blank, row))]
        self.columns = {name: [it[i] for i in self.positions] for name, it in found.items()}
        labels, unique = table.index.tolist(), table.index.is_unique
        self.rows = [repr(labels[i]) + f" (at position {i})" * (not unique) for i in self.positions]

    def _missing(self, name: str, advice: str) -> ValueError:
        return missing_column(self._argument, self._table, name, self._names, advice)

    def _bad_cell(self, i: int, name: str, what: str) -> ValueError:
        return ValueError(
            f"In {self._argument}, row {self.rows[i]} and column {name!r}, {what}.{self._shift()}"
        )

    def _shift(self) -> str:
        """If each line has more cells than the header, pandas takes the first as the index."""
        table = self._table
        indexed = table.index.name is None and not isinstance(table.index, pd.RangeIndex)
        if not (indexed and table.iloc[:, -1].isna().all()):
            return ""
        return " If the file's lines end with a separator, read it with index_col=False."

    def read(self, name: str, value_of: Callable[[Any], Any], numeric: bool) -> dict[int, Any]:
        """The values of a column's cells that are not blank."""
        values, column = {}, self.columns.get(name, [])
        column = cells.without_decimal_commas(column) if numeric else column
        words = cells.words_among_numbers(column) if numeric else set()
        for i, cell in enumerate(column):
            try:
                if isinstance(cell, str) and cell in words:
                    raise cells.Unusable("is a word among numbers. Correct it, or drop the row")
                if not cells.is_blank(cell):
                    values[i] = value_of(cell)
            except cells.Unusable as error:
                if isinstance(error, cells.Misspelt) and self._is_log:
                    values[i] = cell
                    continue
                header = folded(cell) == folded(name)
                why = "repeats the header. Drop that row" if header else error
                raise self._bad_cell(i, name, f"{cell!r} {why}") from None
        return values

    def check_designs(
        self, designs: list[dict[str, Any]], variables: Mapping[str, Any], space: Space | None
    ) -> None:
        shape = len(designs), len(variables)
        needed = np.isnan(space.encode(designs)) if space and designs else np.ones(shape, bool)
        for j, (name, variable) in enumerate(variables.items()):
            for i in (i for i in np.flatnonzero(needed[:, j]).tolist() if name not in designs[i]):
                if name not in self.columns:
                    raise self._missing(name, "Add one with the value that those designs had.")
                if self._is_log:
                    break
                advice = "Fill it in, or drop the row"
                if _READ_AS_BLANK.intersection(map(str, getattr(variable, "options", ()))):
                    advice = 'Read the file with keep_default_na=False, na_values="", or fill it in'
                raise self._bad_cell(i, name, f"the variable is blank. {advice}")

    def measured(self, outputs: list[str]) -> list[dict[str, float] | None]:
        absent = [name for name in outputs if name not in self.columns]
        if 0 < len(absent) < len(outputs):
            advice = "If it was not measured, add an empty column with that name."
            raise self._missing(absent[0], advice)
        if absent and self._has_other_numbers():
            advice = "It has no other output either, so no row counts as evaluated."
            warnings.warn(str(self._missing(absent[0], advice)), stacklevel=1)
        columns = {name: self.read(name, cells.output, numeric=True) for name in outputs}
        if any(columns.values()):
            for name in (name for name in outputs if not columns[name]):
                warnings.warn(
                    f"No row of {self._argument} has a value for {name!r}, so none can be in a "
                    f"result.{self._shift()}",
                    stacklevel=1,
                )
        return [
            _row({name: it[i] for name, it in columns.items() if i in it}, outputs, finished)
            for i, finished in enumerate(self._finished())
        ]

    def _has_other_numbers(self) -> bool:
        """They may be the outputs under other names, which would then be paid for again."""
        names = set(map(folded, self._names))
        others = self._table.loc[:, [folded(it) not in names for it in self._table.columns]]
        return others.select_dtypes(float).notna().any().sum() > 1

    def _finished(self) -> list[bool]:
        """In the table of a log, a row without outputs is a failure."""
        logged = {"feasible", "seconds", "error"} <= {
            str(label).removeprefix("evaluation_") for label in self._table.columns
        }
        if not logged:
            return [False] * len(self.positions)
        name = "evaluation_feasible" if "evaluation_feasible" in self._table else "feasible"
        return self._table[name].notna().iloc[self.positions].tolist()


def _row(values: dict[str, Any], outputs: list[str], finished: bool) -> dict[str, float] | None:
    if not (values or finished):
        return None
    return dict.fromkeys(outputs, nan) | ({} if None in values.values() else values)
