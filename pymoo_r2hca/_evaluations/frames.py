"""Evaluations as pandas tables, with each column in the type that suits its values."""

from collections.abc import Mapping, Sequence
from operator import is_not
from typing import Any

import numpy as np
import pandas as pd
from pymoo.core.variable import Choice, Variable

from pymoo_r2hca._evaluations.record import Evaluations, objects
from pymoo_r2hca._problem.outputs import numbered
from pymoo_r2hca._problem.variables import (
    Combinatorial,
    Ordered,
    TupleColumn,
    column_for,
    labels_of,
)

_WITH_GAPS = {bool: "boolean", int: "Int64", float: "Float64"}


def variables_table(variables: Mapping[str, Variable | None], designs: np.ndarray) -> pd.DataFrame:
    """Return a column for each variable, with a gap where a design does not have it."""
    if designs.ndim == 2:
        return pd.DataFrame(designs, columns=_names_by_position(variables, designs.shape[1]))
    rows = designs.tolist()
    if not all(isinstance(row, dict) for row in rows):
        rows = [list(it) if isinstance(it, list | tuple | np.ndarray) else [it] for it in rows]
        variables = dict.fromkeys(_names_by_position(variables, max(map(len, rows))))
        rows = [dict(zip(variables, row, strict=False)) for row in rows]
    names = dict.fromkeys(variables) | {name: None for row in rows for name in row}
    columns = {
        str(name): _variable_column(variables.get(name), [row.get(name, pd.NA) for row in rows])
        for name in names
    }
    return pd.DataFrame(columns, pd.RangeIndex(len(rows)))


def _names_by_position(variables: Mapping[str, object], width: int) -> list[str]:
    return list(map(str, variables)) if len(variables) == width else numbered("x", width)


class _Labelled(tuple):
    """A tuple of objects that is shown by their labels, so that its text can be read back."""

    labels: tuple[object, ...]

    def __repr__(self) -> str:
        return repr(self.labels)

    def __reduce__(self) -> tuple[object, ...]:
        return tuple, (tuple(self),)


def _tuples(variable: Combinatorial, values: list[Any]) -> pd.Series:
    labels, column = labels_of(variable.options), TupleColumn(variable)
    if any(map(is_not, labels, variable.options)):
        for row in np.flatnonzero(column.are_valid(values)):
            values[row] = cell = _Labelled(column.restore(values[row]))
            cell.labels = tuple(labels[int(i)] for i in column.index.encode(cell))
    return pd.Series(objects(values), dtype=object)


def _variable_column(variable: Variable | None, values: list[object]) -> pd.Series:
    if isinstance(variable, Combinatorial):
        return _tuples(variable, values)
    if not isinstance(variable, Choice):
        return _column(values)
    if np.isnan(column_for(variable).encode([it for it in values if it is not pd.NA])).any():
        return _column(values)  # Some options have been withdrawn.
    kinds = _kinds(variable.options)
    if isinstance(variable, Ordered) and kinds == {str}:
        return pd.Series(values, dtype=pd.CategoricalDtype(variable.options, ordered=True))
    if isinstance(variable, Ordered) and kinds == {int, float}:
        return _column([it if it is pd.NA else float(it) for it in values])  # type: ignore[arg-type]
    # Among options without an order, 1 and 1.0 may mean different things.
    return _column(values) if len(kinds) == 1 else pd.Series(objects(values), dtype=object)


def outputs_table(record: Evaluations) -> pd.DataFrame:
    """Return the objectives, the outputs with limits, and others that do not echo a variable."""
    needed = record.schema.outputs.needed
    columns = dict(zip(needed, record.measured.T, strict=True))
    for name, column in record.outputs.items():
        if name in record.schema.variables and name not in needed:
            continue
        values = [pd.NA if it is None else it for it in column.tolist()]
        if name not in needed or _kinds(values) in ({int}, {bool}):
            columns[name] = _column(values)
    return pd.DataFrame(columns).rename(columns=str)


def _kinds(values: Sequence[object]) -> set[type]:
    """Return the Python types of the values, with NumPy's numbers counted as Python's."""
    examples = dict(zip(map(type, values), values, strict=True)).values()
    return {type(it.item() if isinstance(it, np.generic) else it) for it in examples}


def _column(values: list[object]) -> pd.Series:
    """Return a column in which numbers and flags keep their type despite gaps.

    Anything else stays an object, so that pandas does not convert it.
    """
    found = _kinds(values)
    kinds = found - {type(pd.NA)} or {float}
    is_short = int not in kinds or all(abs(it) < 2**53 for it in values if type(it) is int)
    kind, *others = {float} if kinds == {int, float} else kinds
    if others or kind not in _WITH_GAPS or not is_short:
        return pd.Series(objects(values), dtype=object)
    column = pd.Series(values, dtype=_WITH_GAPS[kind] if type(pd.NA) in found else kind)
    if column.dtype == "Float64" and ((column != 0) & (column.abs() < 1e-3)).any():
        return column.astype(float)  # pandas prints 1e-8 as 0.0 in a "Float64".
    return column


def designs_in(table: pd.DataFrame) -> np.ndarray:
    """Return a dict for each row of a table of variables, without its gaps."""
    designs: list[dict[str, object]] = [{} for _ in range(len(table))]
    for name, column in table.items():
        is_text = str(column.dtype) == "str"  # pandas 3 turns each None among text into NaN.
        for design, value in zip(designs, column.tolist(), strict=True):
            if is_text or not is_gap(value):
                design[str(name)] = None if is_gap(value) else value
    return objects(designs)


def is_gap(value: object) -> bool:
    return value is pd.NA or (isinstance(value, float) and np.isnan(value))
