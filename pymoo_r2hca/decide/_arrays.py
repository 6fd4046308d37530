"""Evaluations from designs and objectives that are given apart, as arrays, lists or tables."""

import json
import warnings
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd

from pymoo_r2hca._arrays.checks import check_points
from pymoo_r2hca._evaluations.frames import designs_in
from pymoo_r2hca._evaluations.record import Evaluations, from_pymoo, objects
from pymoo_r2hca._named.outputs import Outputs, numbered
from pymoo_r2hca._named.schema import Schema

_BY_POSITION = "To pair the rows by position, give F.set_axis(X.index)."


def of_arrays(X: object, F: object) -> Evaluations:
    """Pair the rows of X, which may be None, with those of F. They are numbered by position."""
    if isinstance(F, list | tuple | pd.Series) and _have_names(F):
        F = pd.DataFrame(list(map(dict, F)), F.index if isinstance(F, pd.Series) else None)
    if isinstance(X, pd.DataFrame | pd.Series) and isinstance(F, pd.DataFrame) and len(X) == len(F):
        F = _in_order_of(X.index, F)
    values = check_points(F)
    designs = objects({} for _ in values) if X is None else _designs(X)
    if len(designs) != len(values):
        raise ValueError(f"X and F must have as many rows, not {len(designs)} and {len(values)}.")
    names = numbered("f", values.shape[1])
    if isinstance(F, pd.DataFrame) and not isinstance(F.columns, pd.RangeIndex):
        names = list(map(str, F.columns))
    variables = list(map(str, X.columns)) if isinstance(X, pd.DataFrame) else []
    check_unique([*names, *variables])
    record = from_pymoo(Schema({}, Outputs(names)), designs, values)
    return replace(record, schema=Schema(dict.fromkeys(variables), record.schema.outputs))


def check_unique(names: list[str]) -> None:
    index = pd.Index(names)
    for name in index[index.duplicated()]:
        raise ValueError(f"{name!r} names two columns. Give other objectives or variables.")


def _in_order_of(index: pd.Index, F: pd.DataFrame) -> pd.DataFrame:
    """F with a row for each label of X's index. What could be paired in two ways is refused."""
    if index.equals(F.index):
        return F
    same = index.is_unique and F.index.is_unique and set(index) == set(F.index)
    # A table that was made from an array has the index 0, 1, 2…, which may mean nothing.
    counted = any(it.equals(pd.RangeIndex(len(F))) for it in (index, F.index))
    if same and not counted:
        return F.reindex(index)
    if same:
        raise ValueError(
            "X and F have the same index in different orders. To pair the rows by index, give "
            f"F.loc[X.index]. {_BY_POSITION}"
        )
    if set(index) & set(F.index):
        raise ValueError(
            "X and F have different indexes, so their rows may not be the same designs. Give both "
            f"the same rows. {_BY_POSITION}"
        )
    if not counted:
        message = "X and F share no label of their indexes, so their rows are paired by position."
        warnings.warn(f"{message} If that is right, give F.set_axis(X.index).", stacklevel=5)
    return F


def _designs(X: object) -> np.ndarray:
    if isinstance(X, pd.DataFrame):
        return designs_in(X)
    if not isinstance(X, Iterable) or isinstance(X, str | dict):
        raise TypeError(f"X must have a row or a dict for each design, not {X!r}.")
    if isinstance(X, np.ndarray) and X.ndim == 2 and X.dtype.kind in "biuf":
        return X
    rows = list(X)
    if all(isinstance(row, str) for row in rows):  # A study keeps other designs as JSON.
        with suppress(ValueError):
            parsed = [json.loads(row) for row in rows]
            rows = parsed if all(isinstance(row, dict | list) for row in parsed) else rows
    return objects(map(dict, rows) if _have_names(rows) else rows)


def _have_names(rows: Iterable[object]) -> bool:
    return {isinstance(row, Mapping | pd.Series) for row in rows} == {True}
