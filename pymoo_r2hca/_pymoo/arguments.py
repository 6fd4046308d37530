"""Checks on what an algorithm's constructor is given."""

import inspect
from os import PathLike
from typing import Any

import numpy as np
from pymoo.core.algorithm import Algorithm
from pymoo.core.duplicate import DuplicateElimination
from pymoo.core.result import Result

from pymoo_r2hca._arrays.checks import check_kind, is_table
from pymoo_r2hca._evaluations.results import without_algorithm

_PYMOO_KEYWORDS = set(inspect.signature(Algorithm.__init__).parameters) - {"self", "kwargs"}


def check_keywords(owner: str, keywords: dict[str, Any]) -> None:
    """Refuse what pymoo's `Algorithm` would swallow without a word."""
    if unknown := sorted(keywords.keys() - _PYMOO_KEYWORDS):
        raise TypeError(
            f"{owner} got an unknown keyword: {', '.join(unknown)}. Check the "
            "spelling; sizes are pop_size and n_offsprings, and a warm start is sampling."
        )


def check_operators(**operators: Any) -> None:
    for name, operator in operators.items():
        lists = np.ndarray, list, tuple, Result, str, PathLike
        data = {"sampling": lists, "crossover": dict, "mutation": dict}
        if operator is None or isinstance(operator, data.get(name, ())):  # type: ignore[arg-type]
            continue
        if isinstance(operator, type):
            raise TypeError(f"{name} must be an object, not a class: {operator.__name__}(...).")
        if not callable(operator) and not (name == "sampling" and hasattr(operator, "__array__")):
            others = ", a list of designs, a result, a log's path or a DataFrame" * (
                name == "sampling"
            )
            raise TypeError(f"{name} must be a pymoo {name} object{others}, not {operator!r}.")


def as_elimination(value: Any) -> bool | DuplicateElimination:
    if value is None or isinstance(value, bool | np.bool_):
        return bool(value)
    check_kind("eliminate_duplicates", value, DuplicateElimination, "True")
    return value


def as_sampling(sampling: Any) -> Any:
    """Turn a list into the array that pymoo takes. Old data are read once there is a problem."""
    if isinstance(sampling, Result):
        return without_algorithm(sampling)
    if (
        callable(sampling)
        or is_table(sampling)
        or isinstance(sampling, np.ndarray | str | PathLike)
    ):
        return sampling
    try:
        return np.array(sampling)
    except ValueError:
        raise ValueError("sampling must have the same number of variables in every row.") from None
