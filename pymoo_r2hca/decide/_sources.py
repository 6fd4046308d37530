"""Whatever holds designs, as a table of variables and one of objectives."""

import json
import os
import re
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd
from pymoo.core.population import Population
from pymoo.core.result import Result

from pymoo_r2hca._arrays.checks import check_points
from pymoo_r2hca._store.table import read_log

_KINDS = "a pymoo Result, X and F, study.solutions(...), or a log's path or table"


def read(X: Any, F: Any) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The feasible rows, under their numbers in the source."""
    names, feasible = None, None
    if F is None:
        if isinstance(X, str | os.PathLike):
            X = read_log(X)
        if isinstance(X, pd.DataFrame) and {"f1", "feasible"} <= set(X):
            return _logged(X[X.feasible])
        if isinstance(X, Result):
            names = getattr(X.problem, "vars", None)
            X, F, feasible = _members(X.opt, X.X, X.F)
        elif isinstance(X, Population):
            X, F, feasible = _members(X, *X.get("X", "F"))
        elif isinstance(X, tuple) and len(X) == 2:
            X, F = X
        else:
            raise TypeError(f"Front needs {_KINDS}. For objectives alone, use Front(F=F).")
    values = check_points(F)
    columns = F.columns if isinstance(F, pd.DataFrame) else None
    objectives = pd.DataFrame(values, columns=_named(columns, "f", values.shape[1]))
    variables = objectives.iloc[:, :0] if X is None else _designs(X, names)
    if len(variables) != len(values):
        raise ValueError(f"X and F must have as many rows, not {len(variables)} and {len(values)}.")
    return (
        (variables, objectives) if feasible is None else (variables[feasible], objectives[feasible])
    )


def _members(pop: Any, X: Any, F: Any) -> tuple[Any, Any, np.ndarray | None]:
    if F is None:
        raise ValueError("The result has no feasible design. Run for longer, or ease a constraint.")
    if np.ndim(F) == 1:  # pymoo drops the rows' axis from a lone optimum of one objective.
        X, F = [X], [F]
    return X, F, pop.get("FEAS").ravel() if pop is not None and len(pop) == len(F) else None


def _logged(log: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    variables = log.filter(regex=r"^x(_|\d+$)").rename(columns=lambda it: re.sub("^x_", "", it))
    return variables, log.filter(regex=r"^f\d+$").astype(float)


def _designs(X: Any, names: Any) -> pd.DataFrame:
    if isinstance(X, pd.DataFrame):
        return X.reset_index(drop=True).rename(columns=str)
    if not np.iterable(X) or isinstance(X, str | dict):
        raise TypeError(f"X must have a row or a dict for each design, not {X!r}.")
    rows = list(X)
    if all(isinstance(row, str) for row in rows):  # A study keeps other designs as JSON.
        with suppress(ValueError):
            parsed = [json.loads(row) for row in rows]
            rows = parsed if all(isinstance(row, dict | list) for row in parsed) else rows
    if rows and all(isinstance(row, dict) for row in rows):
        # pymoo's dicts come in no fixed order.
        order = dict.fromkeys([*(name for name in names or () if name in rows[0]), *rows[0]])
        return pd.DataFrame(rows, columns=list(order)).rename(columns=str)
    table = pd.DataFrame(
        [list(it) if isinstance(it, list | tuple | np.ndarray) else [it] for it in rows]
    )
    fits = names is not None and len(names) == table.shape[1]
    return table.set_axis(_named(names if fits else None, "x", table.shape[1]), axis=1)


def _named(names: Any, letter: str, n: int) -> list[str]:
    if names is None or isinstance(names, pd.RangeIndex):
        return [f"{letter}{i + 1}" for i in range(n)]
    return list(map(str, names))
