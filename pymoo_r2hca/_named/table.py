"""Designs and outputs as a table in the problem's own terms, and such a table as designs."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from pymoo.core.variable import Choice

from pymoo_r2hca._engine.columns import column_for
from pymoo_r2hca._engine.variables import Ordered
from pymoo_r2hca._named.outputs import Outputs, as_number

_WITH_GAPS = {bool: "boolean", int: "Int64", float: "Float64"}


def variables_table(variables: Mapping[str, Any], designs: Sequence[Mapping]) -> pd.DataFrame:
    """A column for each variable, with `pd.NA` where it does not apply."""
    return pd.DataFrame(
        {
            name: _variable_column(variable, [design.get(name, pd.NA) for design in designs])
            for name, variable in variables.items()
        }
    )


def _variable_column(variable: Any, values: list[Any]) -> pd.Series:
    if not isinstance(variable, Choice):
        return _column(values)
    if np.isnan(column_for(variable).encode([it for it in values if it is not pd.NA])).any():
        return _column(values)  # Some options have been withdrawn.
    kinds = set(map(_kind, variable.options))
    if isinstance(variable, Ordered) and kinds == {str}:
        return pd.Series(values, dtype=pd.CategoricalDtype(variable.options, ordered=True))
    if isinstance(variable, Ordered) and kinds == {int, float}:
        return _column([it if it is pd.NA else float(it) for it in values])
    # Among options without an order, 1 and 1.0 may mean different things.
    return _column(values) if len(kinds) == 1 else _objects(values)


def outputs_table(
    outputs: Outputs, variables: Mapping[str, Any], measured: Sequence[Mapping]
) -> pd.DataFrame:
    """The objectives, the outputs with limits, and then the others, unless they echo variables."""
    columns = {
        name: pd.Series([as_number(row.get(name)) for row in measured], dtype=float)
        for name in outputs.needed
    }
    for name in dict.fromkeys(name for row in measured for name in row):
        values = [pd.NA if row.get(name) is None else row[name] for row in measured]
        whole = {_kind(it) for it in values} in ({int}, {bool})
        if name not in variables and (whole or name not in columns):
            columns[name] = _column(values)
    return pd.DataFrame(columns).rename(columns=str)


def _kind(value: Any) -> type:
    return type(value.item() if isinstance(value, np.generic) else value)


def _column(values: list[Any]) -> pd.Series:
    """Numbers and flags keep their type despite gaps, and pandas converts nothing else."""
    kinds = {_kind(value) for value in values if value is not pd.NA} or {float}
    kind, *others = {float} if kinds == {int, float} else kinds
    if others or kind not in _WITH_GAPS:
        return _objects(values)
    try:
        gaps = any(value is pd.NA for value in values)
        return pd.Series(values, dtype=_WITH_GAPS[kind] if gaps else kind)
    except (OverflowError, TypeError):  # An integer has more than 64 bits.
        return _objects(values)


def _objects(values: list[Any]) -> pd.Series:
    return pd.Series(np.fromiter(values, object, len(values)), dtype=object)


def designs_in(table: pd.DataFrame, variables: Mapping[str, Any]) -> list[dict[str, Any]]:
    """The designs of a table that `variables_table` has made."""
    designs: list[dict[str, Any]] = [{} for _ in range(len(table))]
    for name, variable in variables.items():
        column = column_for(variable)
        for design, value in zip(designs, table[name].tolist(), strict=True):
            if not is_gap(value):
                design[name] = column.restore(value)
    return designs


def is_gap(value: Any) -> bool:
    return value is pd.NA or (isinstance(value, float) and np.isnan(value))
