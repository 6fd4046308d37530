"""Whatever holds designs, as a table of variables and one of objectives."""

import json
import re
import warnings
from collections.abc import Mapping
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from pymoo.core.population import Population
from pymoo.core.result import Result

from pymoo_r2hca._arrays.checks import check_points
from pymoo_r2hca._log.numbering import rows_of
from pymoo_r2hca._named.table import variables_table

_KINDS = "a pymoo Result, X and F, study.solutions(...), or a log's path or table"
_BY_POSITION = "To pair the rows by position, give F.set_axis(X.index)."


class Source(NamedTuple):
    """All the rows of a source, under their numbers there."""

    variables: pd.DataFrame
    objectives: pd.DataFrame
    failed: np.ndarray
    feasible: np.ndarray
    dicts: list[dict[Any, Any]]  # The designs, if they are dicts. A table may convert their values.
    outputs: list[Any]  # Each individual's "outputs", if there are individuals.
    labelled: dict[str, pd.Series]  # The columns that the source itself names, shown or not.


def read(X: Any, F: Any, or_population: bool = False) -> Source:
    """With `or_population`, the members of a result stand in for the optimum that it lacks."""
    if F is not None:
        return _pair(X, F)
    if isinstance(X, pd.DataFrame) and {"f1", "feasible"} <= set(X):
        return _logged(numbered(X))
    if isinstance(X, Result):
        return _result(X, or_population)
    if isinstance(X, Population):
        return _members(X, X.get("X"), X.get("F"), None)
    if isinstance(X, tuple) and len(X) == 2:
        return _pair(*X)
    advice = "For objectives alone, use Front(F=F)."
    if isinstance(X, pd.DataFrame):
        advice += " For a NamedProblem's table, or its merged logs, give problem too."
    raise TypeError(f"Front needs {_KINDS}. {advice}")


def numbered(table: pd.DataFrame) -> pd.DataFrame:
    """Tables that were joined may repeat their numbers, and then only positions tell rows apart."""
    return table if table.index.is_unique else table.reset_index(drop=True)


def _result(res: Result, or_population: bool) -> Source:
    pop, X, F = res.opt, res.X, res.F
    if F is None and or_population:
        pop, (X, F) = res.pop, res.pop.get("X", "F")
    source = _members(pop, X, F, getattr(res.problem, "vars", None))
    if not source.outputs or (rows := rows_of(res, pop)) is None:
        return source
    return source._replace(
        variables=source.variables.set_axis(rows), objectives=source.objectives.set_axis(rows)
    )


def _members(pop: Any, X: Any, F: Any, names: Any) -> Source:
    if F is None:
        raise ValueError("The result has no feasible design. Run for longer, or ease a constraint.")
    if np.ndim(F) == 1:  # pymoo drops the rows' axis from a lone optimum of one objective.
        X, F = [X], [F]
    source = _pair(X, F, names)
    if pop is None or len(pop) != len(F):
        return source
    return source._replace(
        failed=source.failed | ~np.isfinite(pop.get("CV").ravel()),
        feasible=pop.get("FEAS").ravel(),
        outputs=[member.get("outputs") for member in pop],
    )


def _logged(log: pd.DataFrame) -> Source:
    variables = log.filter(regex=r"^x(_|\d+$)").rename(columns=lambda it: re.sub("^x_", "", it))
    objectives = log.filter(regex=r"^f\d+$").astype(float)
    feasible = log["feasible"].eq(True).to_numpy(bool, na_value=False)
    if len(lacking := objectives.columns[objectives[feasible].isna().any()]):
        raise ValueError(
            f"Some feasible rows of the log's table have no {lacking[0]!r}. If it was merged from "
            "logs of different problems, keep only the objectives that they share."
        )
    values = log.filter(regex=r"^[fgh]\d+$").astype(float)
    failed = ~feasible & ~np.isfinite(values.loc[:, values[feasible].notna().all()]).all(axis=1)
    labelled = dict(log.filter(regex=r"^(x_|out_|[fghx]\d+$)").items()) | dict(variables.items())
    return Source(variables, objectives, failed.to_numpy(), feasible, [], [], labelled)


def _pair(X: Any, F: Any, names: Any = None) -> Source:
    if isinstance(F, list | tuple | pd.Series) and _have_names(rows := list(F)):
        F = pd.DataFrame(list(map(dict, rows)), F.index if isinstance(F, pd.Series) else None)
    if isinstance(X, pd.DataFrame | pd.Series) and isinstance(F, pd.DataFrame) and len(X) == len(F):
        F = _in_order_of(X.index, F)
    values = check_points(F)
    columns = F.columns if isinstance(F, pd.DataFrame) else None
    objectives = pd.DataFrame(values, columns=_named(columns, "f", values.shape[1]))
    variables, dicts = (objectives.iloc[:, :0], []) if X is None else _designs(X, names)
    if len(variables) != len(values):
        raise ValueError(f"X and F must have as many rows, not {len(variables)} and {len(values)}.")
    labelled = dict(objectives.items()) if columns is not None else {}
    if dicts or names or isinstance(X, pd.DataFrame):
        labelled |= dict(variables.items())
    failed = ~np.isfinite(values).all(axis=1)
    return Source(variables, objectives, failed, ~failed, dicts, [], labelled)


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


def _designs(X: Any, names: Any) -> tuple[pd.DataFrame, list[dict[Any, Any]]]:
    if isinstance(X, pd.DataFrame):
        return _with_nones(X.reset_index(drop=True).rename(columns=str)), []
    if not np.iterable(X) or isinstance(X, str | dict):
        raise TypeError(f"X must have a row or a dict for each design, not {X!r}.")
    rows = list(X)
    if all(isinstance(row, str) for row in rows):  # A study keeps other designs as JSON.
        with suppress(ValueError):
            parsed = [json.loads(row) for row in rows]
            rows = parsed if all(isinstance(row, dict | list) for row in parsed) else rows
    if _have_names(rows):
        rows = list(map(dict, rows))
        # pymoo's dicts come in no fixed order.
        rows = [{name: row[name] for name in names or () if name in row} | row for row in rows]
        found = dict.fromkeys(name for row in rows for name in row)
        order = dict.fromkeys(name for name in names or () if name in found) | found
        return variables_table(order, rows).reindex(range(len(rows))).rename(columns=str), rows
    lists = [list(it) if isinstance(it, list | tuple | np.ndarray) else [it] for it in rows]
    if len(set(map(len, lists))) > 1 or any(it is None for row in lists for it in row):
        # pandas would make None into NaN.
        cells: list[dict[Any, Any]] = [dict(enumerate(row)) for row in lists]
        table = variables_table({j: None for row in cells for j in row}, cells)
    else:
        table = pd.DataFrame(lists)
    fits = names is not None and len(names) == table.shape[1]
    return table.set_axis(_named(names if fits else None, "x", table.shape[1]), axis=1), []


def _with_nones(table: pd.DataFrame) -> pd.DataFrame:
    """pandas 3 has turned each None among text into NaN, which no simulator would take for it."""
    for j, (_, column) in enumerate(table.items()):
        if str(column.dtype) == "str" and column.hasnans:
            table.isetitem(j, column.astype(object).where(column.notna(), None))
    return table


def _have_names(rows: list[Any]) -> bool:
    return bool(rows) and all(isinstance(row, Mapping | pd.Series) for row in rows)


def _named(names: Any, letter: str, n: int) -> list[str]:
    if names is None or isinstance(names, pd.RangeIndex):
        return [f"{letter}{i + 1}" for i in range(n)]
    return list(map(str, names))
