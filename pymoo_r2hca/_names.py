"""Checks on the names that a user gives."""

from collections.abc import Iterable, Mapping
from difflib import get_close_matches
from typing import Any


def as_list(argument: str, names: Any) -> list[str]:
    names = [names] if isinstance(names, str) else names
    names = list(names) if isinstance(names, Iterable) else [names]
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


def known_names(argument: str, names: Any, known: Iterable[str]) -> list[str]:
    names, known = as_list(argument, names), list(known)
    for name in names:
        if name not in known:
            guess = did_you_mean(name, known)
            raise ValueError(f"{argument} has {name!r}, which is not among {known}.{guess}")
    return list(dict.fromkeys(names))


def by_name(argument: str, given: Any, known: Iterable[str]) -> dict[str, Any]:
    given = {} if given is None else given
    if not isinstance(given, Mapping):
        raise TypeError(f"{argument} must be a dict by name, such as {{'cost': 4}}, not {given!r}.")
    return {name: given[name] for name in known_names(argument, given, known)}
