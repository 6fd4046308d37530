"""The names and signs that a user gives to a source's columns, checked against its own."""

import re
import warnings
from typing import Any

import numpy as np
import pandas as pd

from pymoo_r2hca._names import new_names
from pymoo_r2hca.decide._sources import Source

_COUNTED = re.compile(r"[fx]\d+")  # Users who count from 0 give "x1" to the column x2.


def renamed(argument: str, given: Any, table: pd.DataFrame, source: Source) -> pd.DataFrame:
    """The table under the given names. If they are its own, they only put it in order."""
    names = new_names(argument, given, table.columns)
    own = table.columns.is_unique and all(name in source.labelled for name in table)
    if own and sorted(names) == sorted(table):
        return table[names]
    for name, (old, column) in zip(names, table.items(), strict=True):
        other = source.labelled.get(name)
        if name == old or other is None or _COUNTED.fullmatch(name) or _alike(column, other):
            continue
        raise ValueError(
            f"{argument} would give the name {name!r} to the column {old!r}, but the source has "
            f"another column of that name. It names {list(table)} in order, and does not choose "
            "among columns. To choose, give Front(X, F) two tables of the columns that you want."
        )
    if argument == "variables" and not _in_order(source.dicts, list(table)):
        warnings.warn(
            f"The designs list their variables in different orders, so check that {names} are "
            f"your names for {list(table)}. Leave variables out to keep their own.",
            stacklevel=4,
        )
    return table.set_axis(names, axis=1)


def _in_order(designs: list[dict[Any, Any]], names: list[str]) -> bool:
    orders = {tuple(map(str, design)) for design in designs}
    return all(list(order) == sorted(order, key=names.index) for order in orders)


def _alike(first: pd.Series, second: pd.Series) -> bool:
    """A simulator may return an objective, with either sign, as a further output too."""
    numeric = first.dtype.kind == second.dtype.kind == "f"
    return numeric and np.array_equal(first.abs(), second.abs(), equal_nan=True)


def check_negated(F: pd.DataFrame, maximise: list[str], source: Source) -> None:
    """F holds the feasible rows. A column that bears the quantity's name is the likelier slip."""
    for name in maximise:
        named = name in source.labelled and not _COUNTED.fullmatch(name)
        if named and (F[name] > 0).any() and (F[name] >= 0).all():
            raise ValueError(
                f"{name!r} is maximised, so F must hold it negated, but its column is positive. "
                "Negate that column. If the true values are negative, and so it is negated "
                "already, give F as an array."
            )
        if (F[name] > 0).any() and (named or (F[name] >= 0).all()):
            warnings.warn(
                f"{name!r} is maximised, so F must hold it negated, but there it has positive "
                f"values: {F[name].max():.6g} is read as {-F[name].max():.6g}, and lower values "
                "in F count as better. If F holds the true values, negate that column.",
                stacklevel=4,
            )


def warn_if_not_logarithms(log_scale: list[str], source: Source) -> None:
    for name in (name for name in log_scale if name in source.labelled):
        warnings.warn(
            f"{name!r} is in log_scale, so F's column of that name is read as its logarithm. For "
            "true values, give one table of variables and outputs: Front(table, problem=problem).",
            stacklevel=4,
        )
