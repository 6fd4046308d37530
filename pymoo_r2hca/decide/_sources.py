"""Whatever holds designs, as a table of variables and one of objectives."""

import json
import re
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from pymoo.core.population import Population
from pymoo.core.result import Result

from pymoo_r2hca._arrays.checks import check_points

_KINDS = "a pymoo Result, X and F, study.solutions(...), or a log's path or table"


class Source(NamedTuple):
    """All the rows of a source, under their numbers there."""

    variables: pd.DataFrame
    objectives: pd.DataFrame
    feasible: np.ndarray
    dicts: list[dict[Any, Any]]  # The designs, if they are dicts. A table may convert their values.
    outputs: list[Any]  # Each individual's "outputs", if there are individuals.


def read(X: Any, F: Any) -> Source:
    names, pop = None, None
    if F is None:
        if isinstance(X, pd.DataFrame) and {"f1", "feasible"} <= set(X):
            return _logged(X[X.feasible])
        if isinstance(X, Result):
            names = getattr(X.problem, "vars", None)
            X, F, pop = _members(X.opt, X.X, X.F)
        elif isinstance(X, Population):
            X, F, pop = _members(X, *X.get("X", "F"))
        elif isinstance(X, tuple) and len(X) == 2:
            X, F = X
        else:
            raise TypeError(f"Front needs {_KINDS}. For objectives alone, use Front(F=F).")
    values = check_points(F)
    columns = F.columns if isinstance(F, pd.DataFrame) else None
    objectives = pd.DataFrame(values, columns=_named(columns, "f", values.shape[1]))
    variables, dicts = (objectives.iloc[:, :0], []) if X is None else _designs(X, names)
    if len(variables) != len(values):
        raise ValueError(f"X and F must have as many rows, not {len(variables)} and {len(values)}.")
    if pop is None:
        return Source(variables, objectives, np.ones(len(values), bool), dicts, [])
    outputs = [member.get("outputs") for member in pop]
    return Source(variables, objectives, pop.get("FEAS").ravel(), dicts, outputs)


def _members(pop: Any, X: Any, F: Any) -> tuple[Any, Any, Population | None]:
    if F is None:
        raise ValueError("The result has no feasible design. Run for longer, or ease a constraint.")
    if np.ndim(F) == 1:  # pymoo drops the rows' axis from a lone optimum of one objective.
        X, F = [X], [F]
    return X, F, pop if pop is not None and len(pop) == len(F) else None


def _logged(log: pd.DataFrame) -> Source:
    variables = log.filter(regex=r"^x(_|\d+$)").rename(columns=lambda it: re.sub("^x_", "", it))
    objectives = log.filter(regex=r"^f\d+$").astype(float)
    return Source(variables, objectives, np.ones(len(log), bool), [], [])


def _designs(X: Any, names: Any) -> tuple[pd.DataFrame, list[dict[Any, Any]]]:
    if isinstance(X, pd.DataFrame):
        return X.reset_index(drop=True).rename(columns=str), []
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
        return pd.DataFrame(rows, columns=list(order)).rename(columns=str), rows
    table = pd.DataFrame(
        [list(it) if isinstance(it, list | tuple | np.ndarray) else [it] for it in rows]
    )
    fits = names is not None and len(names) == table.shape[1]
    return table.set_axis(_named(names if fits else None, "x", table.shape[1]), axis=1), []


def _named(names: Any, letter: str, n: int) -> list[str]:
    if names is None or isinstance(names, pd.RangeIndex):
        return [f"{letter}{i + 1}" for i in range(n)]
    return list(map(str, names))
