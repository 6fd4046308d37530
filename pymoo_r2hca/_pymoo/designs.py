"""Designs of any kind of variable as rows of numbers, to recognise them and to compare them."""

from numbers import Real
from typing import Any

import numpy as np
from pymoo.core.population import Population
from pymoo.core.variable import Binary, Choice

from pymoo_r2hca._pymoo.individuals import read

_FLOAT = np.dtype(float)


def keys(problem: Any, pop: Population) -> list[bytes | None]:
    """Each design's numbers as float64 bytes, or None where it is not made of numbers."""
    return [
        x.tobytes() if type(x) is np.ndarray and x.dtype is _FLOAT else _key(problem, x)
        for x in read(pop, "X")
    ]


def _key(problem: Any, x: Any) -> bytes | None:
    try:
        row = np.asarray(_unnamed(problem.vars, x) if isinstance(x, dict) else x)
    except (AttributeError, KeyError, TypeError, ValueError):  # Ragged, or not the problem's names.
        return None
    if row.dtype.kind in "biuf" or all(isinstance(v, Real | np.bool_) for v in row.flat):
        return row.astype(float).tobytes()
    return None


def _unnamed(variables: dict[str, Any], x: dict[str, Any]) -> list[Any]:
    """A choice takes a column per option, since options have no order."""
    row: list[Any] = []
    for name, variable in variables.items():
        if isinstance(variable, Choice):
            row += [bool(x[name] == option) for option in variable.options]
        else:
            row.append(x[name])
    return row


def coordinates(problem: Any, known: list[bytes]) -> np.ndarray:
    """Keys of one length as rows, in units of each variable's range."""
    X = np.array([np.frombuffer(key) for key in known])
    widths: Any = None
    if isinstance(problem.xl, np.ndarray) and isinstance(problem.xu, np.ndarray):
        widths = problem.xu - problem.xl
    elif getattr(problem, "vars", None):
        widths = [width for variable in problem.vars.values() for width in _widths(variable)]
    if np.shape(widths) != X.shape[1:] or not np.isfinite(widths).all():
        widths = np.ptp(X, axis=0)
    return X / np.where(np.greater(widths, 0), widths, 1)


def _widths(variable: Any) -> list[float]:
    if isinstance(variable, Choice):
        return [1.0] * len(variable.options)
    return [1.0 if isinstance(variable, Binary) else variable.ub - variable.lb]
