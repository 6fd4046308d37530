"""Everything that a problem's values may depend on and that can be seen, as a log keeps it.

Unlike the description in `parts.py`, it has no limit, it follows the global variables that code
reads, and a path that comes or goes is a change. A study can do without that, since it evaluates
some stored designs again.
"""

import hashlib
import os
import re
import tempfile
import time
from collections import deque
from configparser import RawConfigParser
from datetime import date, timedelta
from decimal import Decimal
from enum import Enum
from functools import cached_property
from string import Template
from types import BuiltinFunctionType, FunctionType, ModuleType
from typing import Any

import numpy as np
from pymoo.core.problem import Problem

from pymoo_r2hca._description import code
from pymoo_r2hca._description.parts import attributes_of, is_users, parts_of, text_of
from pymoo_r2hca._engine.columns import SCALARS
from pymoo_r2hca._named.labels import labels_of
from pymoo_r2hca._named.problem import NamedProblem

Settings = dict[str, str]  # The steps of a path are separated by tabs.

_MOST_PARTS, _DEEPEST = 200, 12  # Whatever lies beyond these is kept only as a digest.
# The log compares these by itself.
_STATEMENT = {"vars", "xl", "xu", "n_var", "n_obj", "n_ieq_constr", "n_eq_constr"}
_NAMED_STATEMENT = {
    prefix + name
    for name in ("minimise", "maximise", "log_scale", "at_least", "at_most", "only_if", "sums")
    for prefix in ("", "_")
} | {"allowed", "_allowed", "_has_answered"}
_RECENT = 30 * 86_400  # seconds. A fraction this near the Unix time is taken for a clock's reading.
OPTION = "the option "  # It begins the paths of options that are objects.


def settings_of(problem: Any) -> Settings:
    found = _described("problem", problem)
    for name, variable in (getattr(problem, "vars", None) or {}).items():
        options = getattr(variable, "options", ())
        for option, label in zip(options, labels_of(options), strict=True):
            if not isinstance(option, SCALARS):
                found |= _described(f"{OPTION}{label!r} of {name!r}", option)
    return found


def _described(name: str, root: Any) -> Settings:
    found: Settings = {}
    digests: dict[str, Any] = {}
    seen: dict[int, tuple[str, Any]] = {}  # It holds each object, so that no id is used again.
    queue: deque[tuple[str, Any, str | None]] = deque([(name, root, None)])
    while queue:
        path, value, within = queue.popleft()  # `within` is the path whose digest takes it in.
        text, parts = _text(value), dict[str, Any]()
        if text is None and id(value) in seen:
            text = f"the same as {seen[id(value)][0]}"
        elif text is None:
            text, parts = _parts(value, value is root)
            if not isinstance(value, tuple):
                seen[id(value)] = shown(path) + (f" in {within}" if within else ""), value
        if within is not None:
            digests[within].update(f"{path} {text} {len(parts)}\n".encode(errors="replace"))
        else:
            found[path] = text
            if len(parts) > _MOST_PARTS or (parts and path.count("\t") >= _DEEPEST):
                digests[within := path] = hashlib.sha256()
        prefix = f"{len(seen)}" if within else f"{path}\t"
        queue.extend((prefix + step, parts[step], within) for step in sorted(parts))
    return found | {path: f"{found[path]} #{it.hexdigest()[:12]}" for path, it in digests.items()}


def _text(value: Any) -> str | None:
    """The description of a value that has no parts to visit, else None."""
    if isinstance(value, np.random.Generator | np.random.RandomState):
        return "a random generator"
    if type(value) is int:  # It may be too long for a float.
        return str(value)
    if isinstance(value, float) and value % 1 and abs(value - time.time()) < _RECENT:
        return "the time of a call"
    if isinstance(value, Template | re.Pattern):
        return repr(value.template if isinstance(value, Template) else value.pattern)
    if isinstance(value, BuiltinFunctionType):
        return value.__qualname__
    if isinstance(value, Enum | Decimal | timedelta | date):
        return "the time of a call" if getattr(value, "microsecond", 0) else repr(value)
    if isinstance(value, set | frozenset) and all(isinstance(it, SCALARS) for it in value):
        return f"{{{', '.join(sorted(map(repr, value)))}}}"
    small = isinstance(value, np.ndarray) and value.size <= _MOST_PARTS
    own = code.is_users_module(value) or (isinstance(value, type) and is_users(value))
    if small or own or (text := text_of(value)) is None:
        return None
    return "a temporary path" if f"'{repr(tempfile.gettempdir())[1:-1]}" in text else text


def _parts(value: Any, is_root: bool) -> tuple[str, dict[str, Any]]:
    if isinstance(value, np.ndarray):
        cells = {str(list(index)): it for index, it in np.ndenumerate(value)}
        return f"an array of shape {value.shape}", cells
    if isinstance(value, list | tuple | deque):
        return f"{len(value)} items", {f"[{i}]": it for i, it in enumerate(list(value))}
    if isinstance(value, code.MAPPINGS):
        items = _entries(value)
        parts = {f"[{_key(key) or i}]": it for i, (key, it) in enumerate(items)}
        return f"{len(items)} entries", parts
    if isinstance(value, property | cached_property):
        return "a property", {".get": getattr(value, "fget", None) or vars(value)["func"]}
    if isinstance(value, type):
        name, parts = value.__name__, _class_attributes(value)
    elif isinstance(value, ModuleType):
        own = {key: it for key, it in vars(value).items() if not key.startswith("__")}
        name, parts = value.__name__, {key: code.as_setting(it) for key, it in own.items()}
    elif isinstance(value, FunctionType) and is_users(value):
        name, parts = value.__name__, code.function_parts(value) | code.wrapped(value)
    elif inner := code.wrapped(value):
        name, parts = type(value).__name__, inner
    elif isinstance(value, Problem) or is_users(type(value)):
        name, parts = type(value).__name__, _class_attributes(type(value)) | _own(value, is_root)
    else:
        name, parts = parts_of(value)
    return name, {f".{key}": it for key, it in parts.items()}


def _key(key: Any) -> str | None:
    if isinstance(key, tuple) and all(isinstance(it, SCALARS) for it in key):
        return repr(key)
    return _text(key)


def _entries(mapping: Any) -> list[tuple[Any, Any]]:
    """Without those copied from the environment, which differ in each job and may be secret."""
    if isinstance(mapping, RawConfigParser):
        return [(section, dict(mapping.items(section, raw=True))) for section in mapping]
    return [
        (key, it)
        for key, it in list(mapping.items())
        if not (isinstance(key, str) and isinstance(it, str) and os.environ.get(key) == it)
    ]


def _class_attributes(kind: type) -> dict[str, Any]:
    return {
        name: it.__func__ if isinstance(it, staticmethod | classmethod) else it
        for base in reversed(kind.__mro__)
        for name, it in (vars(base).items() if is_users(base) else ())
        if not name.startswith("__") or name in ("__init__", "__post_init__", "__call__")
    }


def _own(value: Any, is_root: bool) -> dict[str, Any]:
    """Without pymoo's attributes at their defaults, since its next release may have others."""
    parts = attributes_of(value)
    if isinstance(value, Problem):
        blank = vars(Problem())
        usual = {key for key in blank if _is_same(parts.get(key), blank[key])}
        stated = _STATEMENT | (_NAMED_STATEMENT if isinstance(value, NamedProblem) else set())
        ignored = usual | (stated if is_root else {"_has_answered"})
        parts = {key: it for key, it in parts.items() if key not in ignored}
    return parts


def _is_same(value: Any, default: Any) -> bool:
    return type(value) is type(default) and (value is default or value == default) is True


def shown(path: str) -> str:
    return path.replace("\t", "")
