"""What a user's function depends on: its code, defaults and closure, and the globals it reads."""

import dis
import sys
from argparse import Namespace
from collections import deque
from collections.abc import Iterator
from configparser import RawConfigParser
from functools import partial
from string import Template
from types import (
    BuiltinFunctionType,
    CodeType,
    FunctionType,
    MappingProxyType,
    MethodType,
    ModuleType,
    SimpleNamespace,
)
from typing import Any

from pymoo_r2hca._description.parts import CODE, NUMBERS, is_users, parts_of, text_of

MAPPINGS = dict, MappingProxyType, RawConfigParser
_DATA = (
    *MAPPINGS, list, tuple, deque, SimpleNamespace, Namespace, Template, partial, type,
    FunctionType, MethodType, BuiltinFunctionType,
)  # fmt: skip
_AHEAD = 20  # instructions, which are enough for any usual chain of keys and attributes
_DATA_PACKAGES = {"numpy", "scipy", "pymoo", "pymoo_r2hca", "re", "datetime", "decimal"}


def function_parts(function: FunctionType) -> dict[str, Any]:
    code, steps = function.__code__, list(_instructions(function.__code__))
    own = CODE, "defaults", "keyword defaults", *code.co_freevars
    parts = {name: it for name, it in parts_of(function)[1].items() if name in own}
    if len(numbers := [it.argval for it in steps if _is_number(it)]) <= 20:
        parts[CODE] = f"{parts[CODE]}{NUMBERS}{numbers}"
    for i, step in enumerate(steps):
        if step.opname == "LOAD_GLOBAL" and step.argval in function.__globals__:
            name, value = _read(
                step.argval, function.__globals__[step.argval], steps[i + 1 :][:_AHEAD]
            )
            parts[name] = as_setting(value)
    return parts


def _instructions(code: CodeType) -> Iterator[dis.Instruction]:
    yield from (it for it in dis.get_instructions(code) if it.opname != "EXTENDED_ARG")
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _instructions(constant)


def _is_number(step: dis.Instruction) -> bool:
    return step.opname in ("LOAD_CONST", "LOAD_SMALL_INT") and type(step.argval) in (int, float)


def _read(name: str, value: Any, steps: list[dis.Instruction]) -> tuple[str, Any]:
    """A global, or just the part that the next steps read: its other parts may hold the budget."""
    if not steps:
        return name, value
    first, second, third = [*steps[:3], steps[-1], steps[-1]][:3]  # The code may end sooner.
    attribute = first.argval if first.opname in ("LOAD_ATTR", "LOAD_METHOD") else None
    if isinstance(value, dict):
        if _is_key(first) and (second.opname == "BINARY_SUBSCR" or second.argrepr == "[]"):
            return _read(f"{name}[{first.argval!r}]", value.get(first.argval), steps[2:])
        if attribute == "get" and _is_key(second) and _ends_call(third, steps[3:4]):
            return f"{name}[{second.argval!r}]", value.get(second.argval)
    holder = isinstance(value, SimpleNamespace | Namespace) or is_users(type(value))
    if (holder or is_users_module(value)) and attribute in state_of(value):
        return _read(f"{name}.{attribute}", state_of(value)[attribute], steps[1:])
    return name, value


def _is_key(step: dis.Instruction) -> bool:
    return step.opname == "LOAD_CONST" and isinstance(step.argval, str)


def _ends_call(step: dis.Instruction, after: list[dis.Instruction]) -> bool:
    """Whether the key is the whole first argument, with at most a constant as the second."""
    calls = ("CALL", "PRECALL")
    constant = step.opname in ("LOAD_CONST", "LOAD_SMALL_INT")
    return step.opname in calls or (constant and any(it.opname in calls for it in after))


def state_of(value: Any) -> dict[Any, Any]:
    return dict(getattr(value, "__dict__", {}))


def wrapped(value: Any) -> dict[str, Any]:
    """The functions inside one of Numba's, NumPy's or functools' wrappers."""
    state = state_of(value)
    found = {it.strip("_"): state[it] for it in ("__wrapped__", "pyfunc", "py_func") if it in state}
    if found and isinstance(registry := state.get("registry"), MappingProxyType):
        found |= {f"for {kind.__name__}": function for kind, function in registry.items()}
    return found


def is_users_module(value: Any) -> bool:
    if not isinstance(value, ModuleType) or value is sys.modules["__main__"]:
        return False
    return "__file__" in vars(value) and is_users(SimpleNamespace(__module__=value.__name__))


def as_setting(value: Any) -> Any:
    """A global, or only its type's name if it is more likely a connection or a pool."""
    package = str(type(value).__module__).split(".")[0]
    known = isinstance(value, (int, *_DATA)) or package in _DATA_PACKAGES or is_users(type(value))
    return value if known or wrapped(value) or text_of(value) else type(value).__name__
