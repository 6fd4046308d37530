"""The command line's problems and algorithms: ours by name, and the user's as `module:name`."""

import inspect
from functools import partial
from pkgutil import resolve_name
from typing import Any

from pymoo.core.algorithm import Algorithm
from pymoo.core.problem import Problem

from pymoo_r2hca.problems import _catalogue, get_problem


def algorithms(names: list[str]) -> dict[str, Any]:
    found = {}
    for name in names:
        if ":" not in name:
            found[name.lower()] = name.lower()
        elif isinstance(own := _imported(name, Algorithm), Algorithm):
            found[name] = own
        else:
            wants = any(it.default is it.empty for it in _parameters(own).values())
            found[name] = own if wants and not isinstance(own, type) else _called(name, own)
    return found


def problems(names: list[str], n_objs: list[int] | None) -> dict[str, Problem]:
    found: dict[str, Problem] = {}
    for name in names:
        if ":" in name:
            make = _imported(name, Problem)
            size = None if isinstance(make, Problem) else _parameters(make).get("n_obj")
            scalable = size is not None and (n_objs or size.default is size.empty)
        else:
            name = name.lower()
            make, scalable = partial(get_problem, name), name not in _catalogue.REAL_WORLD
        if scalable:
            found |= {f"{name}-m{m}": _called(name, make, n_obj=m) for m in n_objs or [5]}
        else:
            found[name] = make if isinstance(make, Problem) else _called(name, make)
    return found


def _imported(name: str, kind: type) -> Any:
    try:
        found = resolve_name(name)
    except Exception as error:
        raise ValueError(
            f"{name} cannot be imported ({type(error).__name__}: {error}). Give module:name, as in "
            "beam:Beam for a class in the current folder's beam.py."
        ) from error
    if not (isinstance(found, kind) or callable(found)):
        raise ValueError(f"{name} must be a pymoo {kind.__name__}, or a class or function for one.")
    return found


def _parameters(function: Any) -> dict[str, inspect.Parameter]:
    listed = inspect.signature(function).parameters.values()
    return {it.name: it for it in listed if it.kind not in (it.VAR_POSITIONAL, it.VAR_KEYWORD)}


def _called(name: str, make: Any, **options: Any) -> Any:
    try:
        return make(**options)
    except TypeError as error:
        raise ValueError(
            f"{name} could not be made ({error}). Name a function that does."
        ) from error
