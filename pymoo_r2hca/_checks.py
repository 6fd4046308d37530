"""Checks on users' input, and the limits on its size. Each error names the argument and the fix."""

import sys
from collections.abc import Collection, Iterable, Mapping
from difflib import get_close_matches
from itertools import chain, islice
from numbers import Integral, Real
from typing import Any, TypeVar

import numpy as np

MOST_ITEMS = 100_000  # named variables, one variable's options, and outputs with a limit
MOST_CONDITIONAL = 10_000  # variables in only_if
MOST_COLUMNS = 1_000_000  # variables in an array, and a plain problem's constraints of each kind
MOST_OBJECTIVES = 1000
MOST_NESTING = 20  # levels of lists, tuples, sets and dicts in an option
LARGEST_REAL = 1e300  # The width of a range must stay finite, with room for a step beyond it.
LARGEST_INTEGER = 9e15  # Designs are kept as floats, which skip whole numbers soon after this.

T = TypeVar("T")


def listed(what: str, items: Iterable[T], fix: str, most: int = MOST_ITEMS) -> list[T]:
    """Return the items as a list. Only one past the limit is read, as they may have no end."""
    found = list(islice(items, most + 1))
    if len(found) > most:
        raise ValueError(f"{what} has more than {most:,} entries, which is the limit. {fix}")
    return found


def listed_options(what: str, options: Iterable[T]) -> list[T]:
    """Return the options as a list, unless they are too many or too deeply nested to store."""
    found = listed(what, options, "List fewer, or use an Integer for a long run of numbers.")
    level: Iterable[object] = found
    for _ in range(MOST_NESTING + 1):
        nested = {id(it): it for it in level if isinstance(it, (list, tuple, set, frozenset, dict))}
        if not nested:
            return found
        level = chain(*(it.values() if isinstance(it, dict) else it for it in nested.values()))
    raise ValueError(
        f"{what} has an option that is nested more than {MOST_NESTING} levels deep, which is the "
        "limit. List a name in its place, and let the simulator look that up."
    )


MEMORY_LIMIT = 4e9


def check_count(name: str, value: object, least: int = 1) -> int:
    """Return `value` as an int of at least `least`."""
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise TypeError(f"{name} must be a whole number of at least {least}, not {value!r}.")
    if int(value) < least:
        raise ValueError(f"{name} must be at least {least}, not {value}.")
    return int(value)


def check_number(name: str, value: object, low: float, high: float) -> float:
    """Return `value` as a float from `low` to `high`."""
    if isinstance(value, bool) or not isinstance(value, Real):
        raise TypeError(f"{name} must be a number from {low:g} to {high:g}, not {value!r}.")
    if not low <= float(value) <= high:
        raise ValueError(f"{name} must be from {low:g} to {high:g}, not {value}.")
    return float(value)


def check_flag(name: str, value: object) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"{name} must be True or False, not {value!r}.")
    return bool(value)


def check_noisy(value: object) -> bool | None:
    if not isinstance(value, bool | np.bool_ | None):
        raise TypeError(f"noisy must be True, False, or None to find out, not {value!r}.")
    return None if value is None else bool(value)


def check_choice(name: str, value: object, choices: Collection[str]) -> str:
    if not isinstance(value, str) or value not in choices:
        raise ValueError(f"{name} must be one of {list(choices)}, not {value!r}.")
    return value


def check_kind(name: str, value: object, kind: type, example: str) -> None:
    """Refuse what is neither None nor an instance of `kind`, such as a class left uncalled."""
    if value is not None and not isinstance(value, kind):
        raise TypeError(
            f"{name} must be a pymoo {kind.__name__} object, such as {example}, not {value!r}."
        )


def unmasked(value: object) -> Any:
    """Return the value with NaN for each masked entry, whose number NumPy would reveal."""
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


def check_points(value: object) -> np.ndarray:
    """Return `F` as an n×m float64 copy."""
    F = as_floats("F", value)
    if F.ndim != 2:
        raise ValueError(
            f"F must have a row per point and a column per objective, not shape {F.shape}."
        )
    check_objectives("F", F.shape[1])
    return F


def check_corner(value: object, n_obj: int) -> np.ndarray:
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
    """Return whether it is a DataFrame, without the cost of importing pandas."""
    return isinstance(value, getattr(sys.modules.get("pandas"), "DataFrame", ()))


def as_list(argument: str, names: object) -> list[str]:
    names = [names] if isinstance(names, str) else names
    names = listed(argument, names, "Give fewer.") if isinstance(names, Iterable) else [names]
    if not all(isinstance(name, str) and name.strip() for name in names):
        raise TypeError(f"{argument} must be a list of names, as text, not {names!r}.")
    return list(map(str, names))


def new_names(argument: str, given: object, old: Iterable[str]) -> list[str]:
    old = list(old)
    names = old if given is None else as_list(argument, given)
    if len(names) != len(old):
        raise ValueError(f"{argument} must have {len(old)} names, not {len(names)}: {names}.")
    return names


def did_you_mean(
    name: str, known: Iterable[str], cutoff: float = 0.6, question: str = "Did you mean {!r}?"
) -> str:
    """Return a space and a question if a known name is like this one, and otherwise nothing."""
    folded = {it.casefold(): it for it in known}
    alike = get_close_matches(name.casefold(), folded, 1, cutoff)
    return "".join(" " + question.format(folded[it]) for it in alike)


def known_names(argument: str, names: object, known: Collection[str]) -> list[str]:
    names = as_list(argument, names)
    for name in names:
        if name not in known:
            guess = did_you_mean(name, known)
            raise ValueError(f"{argument} has {name!r}, which is not among {list(known)}.{guess}")
    return list(dict.fromkeys(names))


def by_name(argument: str, given: object, known: Collection[str]) -> dict[str, Any]:
    given = {} if given is None else given
    if not isinstance(given, Mapping):
        raise TypeError(f"{argument} must be a dict by name, such as {{'cost': 4}}, not {given!r}.")
    return {name: given[name] for name in known_names(argument, given, known)}
