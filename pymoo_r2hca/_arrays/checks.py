"""Checks on users' input. Each error names the argument and the fix."""

import sys
from collections.abc import Collection
from numbers import Integral, Real
from typing import Any

import numpy as np

from pymoo_r2hca._sizes import MOST_OBJECTIVES

MEMORY_LIMIT = 4e9


def check_count(name: str, value: Any, least: int = 1) -> int:
    """Return `value` as an int of at least `least`."""
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise TypeError(f"{name} must be a whole number of at least {least}, not {value!r}.")
    if int(value) < least:
        raise ValueError(f"{name} must be at least {least}, not {value}.")
    return int(value)


def check_number(name: str, value: Any, low: float, high: float) -> float:
    """Return `value` as a float from `low` to `high`."""
    if isinstance(value, bool) or not isinstance(value, Real):
        raise TypeError(f"{name} must be a number from {low:g} to {high:g}, not {value!r}.")
    if not low <= float(value) <= high:
        raise ValueError(f"{name} must be from {low:g} to {high:g}, not {value}.")
    return float(value)


def check_flag(name: str, value: Any) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"{name} must be True or False, not {value!r}.")
    return bool(value)


def check_choice(name: str, value: object, choices: Collection[str]) -> str:
    if not isinstance(value, str) or value not in choices:
        raise ValueError(f"{name} must be one of {list(choices)}, not {value!r}.")
    return value


def check_kind(name: str, value: Any, kind: type, example: str) -> None:
    """Refuse what is neither None nor an instance of `kind`, such as a class left uncalled."""
    if value is not None and not isinstance(value, kind):
        raise TypeError(
            f"{name} must be a pymoo {kind.__name__} object, such as {example}, not {value!r}."
        )


def unmasked(value: object) -> Any:
    """The value with NaN for each masked entry, where NumPy would reveal the hidden number."""
    if isinstance(value, np.ma.MaskedArray) and value.dtype.kind in "biufO":
        return np.where(value.mask, np.nan, value.data) if value.mask.any() else value.data
    if isinstance(value, list | tuple):
        items = [it if type(it) is float else unmasked(it) for it in value]
        return items if isinstance(value, list) else tuple(items)
    return value


def as_floats(name: str, value: Any) -> np.ndarray:
    """Return a contiguous float64 copy."""
    try:
        if np.iscomplexobj(value):
            raise TypeError("it is complex")
        return np.array(unmasked(value), dtype=np.float64, order="C")
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must be a regular array of real numbers: {error}") from None


def check_objectives(name: str, n_obj: int) -> None:
    if not 2 <= n_obj <= MOST_OBJECTIVES:
        fix = " For one objective, use pymoo's GA, DE or CMAES." if n_obj < 2 else ""
        raise ValueError(f"{name} must have 2 to {MOST_OBJECTIVES} objectives, not {n_obj}.{fix}")


def check_points(value: Any) -> np.ndarray:
    """Return `F` as an n×m float64 copy."""
    F = as_floats("F", value)
    if F.ndim != 2:
        raise ValueError(
            f"F must have a row per point and a column per objective, not shape {F.shape}."
        )
    check_objectives("F", F.shape[1])
    return F


def check_corner(value: Any, n_obj: int) -> np.ndarray:
    """Return a `ref_point` in the objectives' own units as m numbers."""
    ref = as_floats("ref_point", value)
    if ref.shape not in ((), (n_obj,)) or not np.isfinite(ref).all():
        raise ValueError(
            f"ref_point must be one finite number, or {n_obj}, one per objective, not {value!r}."
        )
    return np.full(n_obj, ref)


def check_memory(what: str, size: float, fix: str) -> None:
    if size > MEMORY_LIMIT:
        raise ValueError(
            f"{what} would need {size / 1e9:,.1f} GB, above the limit of "
            f"{MEMORY_LIMIT / 1e9:g} GB. {fix}"
        )


def is_table(value: object) -> bool:
    """Whether it is a DataFrame, without the cost of importing pandas."""
    return isinstance(value, getattr(sys.modules.get("pandas"), "DataFrame", ()))
