"""Checks on the names that a user gives."""

from collections.abc import Collection, Iterable, Mapping
from difflib import get_close_matches
from typing import Any

from pymoo_r2hca._sizes import listed


def as_list(argument: str, names: Any) -> list[str]:
    names = [names] if isinstance(names, str) else names
    names = listed(argument, names, "Give fewer.") if isinstance(names, Iterable) else [names]
    if not all(isinstance(name, str) and name.strip() for name in names):
        raise TypeError(f"{argument} must be a list of names, as text, not {names!r}.")
    return list(map(str, names))


def new_names(argument: str, given: Any, old: Iterable[str]) -> list[str]:
    old = list(old)
    names = old if given is None else as_list(argument, given)
    if len(names) != len(old):
        raise ValueError(f"{argument} must have {len(old)} names, not {len(names)}: {names}.")
    return names


def did_you_mean(name: str, known: Iterable[str], cutoff: float = 0.6) -> str:
    """A sentence, after a space, if one of the known names is like this one."""
    folded = {it.casefold(): it for it in known}
    alike = get_close_matches(name.casefold(), folded, 1, cutoff)
    return "".join(f" Did you mean {folded[it]!r}?" for it in alike)


def known_names(argument: str, names: Any, known: Collection[str]) -> list[str]:
    names = as_list(argument, names)
    for name in names:
        if name not in known:
            guess = did_you_mean(name, known)
            raise ValueError(f"{argument} has {name!r}, which is not among {list(known)}.{guess}")
    return list(dict.fromkeys(names))


def by_name(argument: str, given: Any, known: Collection[str]) -> dict[str, Any]:
    given = {} if given is None else given
    if not isinstance(given, Mapping):
        raise TypeError(f"{argument} must be a dict by name, such as {{'cost': 4}}, not {given!r}.")
    return {name: given[name] for name in known_names(argument, given, known)}
