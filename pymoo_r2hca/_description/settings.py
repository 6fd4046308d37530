"""Everything that a problem's values may depend on and that can be seen, as a log keeps it.

Unlike the description in `parts.py`, it has no limit, it follows the global variables that code
reads, and a path that comes or goes is a change. A study can do without that, since it evaluates
some stored designs again.
"""

import dis
import hashlib
import tempfile
from argparse import Namespace
from collections import deque
from collections.abc import Iterator
from datetime import date, timedelta
from decimal import Decimal
from enum import Enum
from functools import cached_property, partial
from types import CodeType, FunctionType, MethodType, ModuleType, SimpleNamespace
from typing import Any

import numpy as np
from pymoo.core.problem import Problem

from pymoo_r2hca._description.parts import CODE, attributes_of, is_users, parts_of, text_of
from pymoo_r2hca._engine.columns import SCALARS
from pymoo_r2hca._named.labels import labels_of
from pymoo_r2hca._named.problem import NamedProblem

Settings = dict[str, str]  # The steps of a path are separated by tabs.

_VARIES = "(varies)"  # Its text is not compared, and its parts may come and go.
_MOST_PARTS, _DEEPEST = 200, 12  # Whatever lies beyond these is kept only as a digest.
# The log compares these by itself.
_STATEMENT = {"vars", "xl", "xu", "n_var", "n_obj", "n_ieq_constr", "n_eq_constr"}
_NAMED_STATEMENT = {
    prefix + name
    for name in ("minimise", "maximise", "log_scale", "at_least", "at_most", "only_if", "sums")
    for prefix in ("", "_")
} | {"allowed", "_allowed", "_has_answered"}
_DATA = (dict, list, tuple, deque, np.ndarray, SimpleNamespace, Namespace, partial, MethodType)


def settings_of(problem: Any) -> Settings:
    found: Settings = {}
    digests: dict[str, Any] = {}
    seen: dict[int, tuple[str, Any]] = {}  # It holds each object, so that no id is used again.
    queue: deque[tuple[str, Any, str | None]] = deque([("problem", problem, None)])
    for name, variable in (getattr(problem, "vars", None) or {}).items():
        options = getattr(variable, "options", ())
        for option, label in zip(options, labels_of(options), strict=True):
            if not isinstance(option, SCALARS):
                queue.append((f"the option {label!r} of {name!r}", option, None))
    while queue:
        path, value, within = queue.popleft()  # `within` is the path whose digest takes it in.
        text, parts = _text(value), dict[str, Any]()
        if text is None and id(value) in seen:
            text = f"the same as {seen[id(value)][0]}"
        elif text is None:
            text, parts = _parts(value, value is problem)
            if not isinstance(value, tuple):
                seen[id(value)] = _shown(path) + (f" in {within}" if within else ""), value
        if within is not None:
            digests[within].update(f"{path} {text} {len(parts)}\n".encode(errors="replace"))
        else:
            found[path] = text
            if len(parts) > _MOST_PARTS or (parts and path.count("\t") >= _DEEPEST):
                digests[within := path] = hashlib.sha256()
        prefix = f"{len(seen)}" if within else f"{path}\t"
        queue.extend((prefix + name, parts[name], within) for name in sorted(parts))
    return found | {path: f"{found[path]} #{it.hexdigest()[:12]}" for path, it in digests.items()}


def _text(value: Any) -> str | None:
    """The description of a value that has no parts to visit, else None."""
    if isinstance(value, np.random.Generator | np.random.RandomState):
        return "a random generator"
    if type(value) is int:  # It may be too long for a float.
        return str(value)
    if isinstance(value, Enum | Decimal | timedelta | date):
        return "the time of a call" if getattr(value, "microsecond", 0) else repr(value)
    if isinstance(value, set | frozenset) and all(isinstance(it, SCALARS) for it in value):
        return f"{{{', '.join(sorted(map(repr, value)))}}}"
    small = isinstance(value, np.ndarray) and value.size <= _MOST_PARTS
    if small or (isinstance(value, type) and is_users(value)) or (text := text_of(value)) is None:
        return None
    return "a temporary path" if f"'{repr(tempfile.gettempdir())[1:-1]}" in text else text


def _parts(value: Any, is_root: bool) -> tuple[str, dict[str, Any]]:
    if isinstance(value, np.ndarray):
        cells = {str(list(index)): it for index, it in np.ndenumerate(value)}
        return f"an array of shape {value.shape}", cells
    if isinstance(value, list | tuple | deque):
        return f"{len(value)} items", {f"[{i}]": it for i, it in enumerate(list(value))}
    if isinstance(value, dict):
        items = enumerate(list(value.items()))
        return f"{len(value)} entries", {f"[{_key(key) or i}]": it for i, (key, it) in items}
    if isinstance(value, property | cached_property):
        return "a property", {".get": getattr(value, "fget", None) or vars(value)["func"]}
    if isinstance(value, type):
        name, parts = value.__name__, _class_attributes(value)
    elif isinstance(value, FunctionType) and is_users(value):
        name, parts = value.__name__, _function_parts(value)
    elif inner := [it for key, it in _state(value).items() if key in ("py_func", "__wrapped__")]:
        return _parts(inner[0], False)  # Numba's and functools' wrappers.
    elif isinstance(value, Problem) or is_users(type(value)):
        name, parts = type(value).__name__, _class_attributes(type(value)) | _own(value, is_root)
    else:
        name, parts = parts_of(value)
    return name, {f".{key}": it for key, it in parts.items()}


def _key(key: Any) -> str | None:
    if isinstance(key, tuple) and all(isinstance(it, SCALARS) for it in key):
        return repr(key)
    return _text(key)


def _state(value: Any) -> dict[str, Any]:
    return dict(getattr(value, "__dict__", {}))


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


def _function_parts(function: FunctionType) -> dict[str, Any]:
    parts, steps = parts_of(function)[1], list(_instructions(function.__code__))
    if len(numbers := [it.argval for it in steps if _is_number(it)]) <= 20:
        parts[CODE] = f"{parts[CODE]} with the numbers {numbers}"
    for i, step in enumerate(steps):
        if step.opname == "LOAD_GLOBAL" and step.argval in function.__globals__:
            name, value = _read(
                step.argval, function.__globals__[step.argval], steps[i + 1 : i + 3]
            )
            parts[name] = value if _is_data(value) else type(value).__name__
    return parts


def _is_number(step: dis.Instruction) -> bool:
    return step.opname in ("LOAD_CONST", "LOAD_SMALL_INT") and type(step.argval) in (int, float)


def _instructions(code: CodeType) -> Iterator[dis.Instruction]:
    yield from (it for it in dis.get_instructions(code) if it.opname != "EXTENDED_ARG")
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _instructions(constant)


def _read(name: str, value: Any, following: list[dis.Instruction]) -> tuple[str, Any]:
    """A global, or just the part of it that is read: its other parts may hold the budget."""
    first, second = [*following, None, None][:2]
    if first and first.opname in ("LOAD_ATTR", "LOAD_METHOD") and first.argval in _state(value):
        is_module = isinstance(value, ModuleType)
        if (
            _is_users_module(value)
            if is_module
            else not isinstance(value, type) and _is_data(value)
        ):
            return f"{name}.{first.argval}", vars(value)[first.argval]
    subscript = second and (second.opname == "BINARY_SUBSCR" or second.argrepr == "[]")
    key = first.argval if first and first.opname == "LOAD_CONST" else None
    if subscript and isinstance(key, str) and isinstance(value, dict):
        return f"{name}[{key!r}]", value.get(key)
    return name, value


def _is_users_module(module: ModuleType) -> bool:
    return hasattr(module, "__file__") and is_users(SimpleNamespace(__module__=module.__name__))


def _is_data(value: Any) -> bool:
    """A library's global object is more likely a connection or a pool than a setting."""
    wrapper = not _state(value).keys().isdisjoint(("py_func", "__wrapped__"))
    plain = isinstance(value, (*_DATA, type, FunctionType, Problem)) or _text(value) is not None
    return plain or wrapper or is_users(type(value))


def _shown(path: str) -> str:
    return path.replace("\t", "")


def _changed(old: Settings, new: Settings) -> list[str]:
    def counts(path: str) -> bool:
        if _VARIES in (old.get(path), new.get(path)) or old.get(path) == new.get(path):
            return False
        parent, _, step = path.rpartition("\t")
        steady = parent in old and parent in new and old[parent] != _VARIES
        # Bytecode is compared only within one version of Python.
        return (path in old and path in new) or (steady and "code in Python" not in step)

    return list(filter(counts, old | new))


def changes(old: Settings, new: Settings) -> list[str]:
    """Each difference with its old and its new value, but not the lists that only contain one."""
    paths = _changed(old, new)
    sized = ("items", "entries")
    parents = {path.rpartition("\t")[0] for path in paths}
    return [
        f"{_shown(path)} {was_and_is(old.get(path, 'not set'), new.get(path, 'not set'))}"
        for path in paths
        if not (path in parents and old.get(path, "").endswith(sized))
    ]


def was_and_is(old: str, new: str) -> str:
    """Long texts are cut to the place where they differ."""
    pairs = enumerate(zip(old, new, strict=False))
    first = next((i for i, (a, b) in pairs if a != b), min(len(old), len(new)))
    start = first - 40 if first > 80 else 0
    old, new = (
        "…" * (start > 0) + it[start : start + 120] + "…" * (len(it) > start + 120)
        for it in (old, new)
    )
    return f"was {old}, is now {new}"


def with_varying(old: Settings, new: Settings) -> Settings:
    """`new`, in which whatever has varied before is still not to be compared."""
    return new | {path: text for path, text in old.items() if text == _VARIES}


def after_run(before: Settings, after: Settings) -> Settings:
    """What has changed during a run, such as a count of calls, is no setting."""
    changed = set(_changed(before, after))
    added = {it for it in changed - before.keys() if it.rpartition("\t")[0] in changed}
    return before | dict.fromkeys(changed - added, _VARIES)
