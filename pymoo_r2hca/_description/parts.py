"""A description of an object's settings, to tell whether stored results belong with new ones.

It is a flat mapping from paths to text. Only paths present on both sides are compared, so a later
release may add attributes. Where an absence matters, as in lists, the length is a path of its own.
Studies and logs of format 1 hold these texts, so they must not change.
"""

import hashlib
import inspect
import sys
import tempfile
from collections.abc import Iterator
from functools import cache, partial
from numbers import Real
from pathlib import PurePath
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np
from pymoo.core.algorithm import Algorithm
from pymoo.core.individual import Individual
from pymoo.core.initialization import Initialization
from pymoo.core.problem import Problem

from pymoo_r2hca._algorithm import R2HCAEMOA, stored_identity
from pymoo_r2hca._extras import is_table
from pymoo_r2hca._pymoo.adapter import EngineAlgorithm

# These do not change what a run finds, or the study sets them itself.
_IGNORED = {
    Algorithm: {"output", "display", "verbose", "save_history", "seed", "termination", "callback"},
    # A user's subclass has its private attributes described, but these are ours.
    EngineAlgorithm: {"_engine", "_populations", "_evaluation_count", "_engine_mode"},
    Problem: {"cache", "elementwise_runner", "callback", "exclude_from_serialization"},
}
_PYMOO_FAMILY = ("pymoo", "pymoo_r2hca")
_PLAIN = (str, bytes, bool, np.bool_, complex, PurePath, range, type(None))
_CONSTANTS = (*_PLAIN, Real, tuple, frozenset, np.ndarray, FunctionType)
# Bytecode differs between Python versions, so it is compared only within one.
CODE = f"code in Python {sys.version_info.major}.{sys.version_info.minor}"
NUMBERS = " with the numbers "  # It may follow the digest of a function's code.


def describe(name: str, value: Any, most: int = 10**9) -> dict[str, str]:
    """Looks into at most `most` objects, as a model whose parts all know each other has no end."""
    found: dict[str, str] = {}
    _walk(name, value, found, (), iter(range(1, most + 1)))
    return found


def describe_problem(problem: Any, most: int = 2000) -> dict[str, str]:
    """Without what differs in each job: random generators, and paths in the temporary folder."""
    found = describe("problem", problem, most)
    random = tuple(f"{path}." for path, text in found.items() if text == "generator")
    temporary = repr(tempfile.gettempdir())[1:-1]
    return {
        path: text
        for path, text in found.items()
        if not (path.startswith(random) or f"'{temporary}" in text)
    }


def differences(old: dict[str, str], new: dict[str, str]) -> list[str]:
    return [
        f"{path} was {old[path]}, is now {text}"
        for path, text in new.items()
        if old.get(path, text) != text
    ]


def digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:12]


def _package(thing: Any) -> str:
    return str(getattr(thing, "__module__", "")).split(".")[0]


def is_users(thing: Any) -> bool:
    """Whether a class or function is the user's own, rather than from an installed library."""
    if _package(thing) in (*_PYMOO_FAMILY, *sys.stdlib_module_names):
        return False
    file = getattr(sys.modules.get(thing.__module__), "__file__", None) or ""
    return thing.__module__ == "__main__" or not ("site-packages" in file or "dist-pack" in file)


def text_of(value: Any) -> str | None:
    """The description of a value that has no parts to visit, else None."""
    if isinstance(value, _PLAIN):
        return repr(value.item() if isinstance(value, np.generic) else value)
    if isinstance(value, Real):
        return str(int(value)) if float(value).is_integer() else repr(float(value))  # type: ignore[call-overload]
    if isinstance(value, np.ndarray) and value.dtype != object:
        data = value.astype("<f8") if value.dtype.kind in "biuf" else value
        return f"array {value.shape} #{digest(data.tobytes())}"
    if (pd := sys.modules.get("pandas")) and isinstance(value, pd.DataFrame | pd.Series):
        return f"table #{digest(value.to_csv().encode())}"
    if isinstance(value, set | frozenset):
        return str(sorted(str(describe("", item)) for item in value))
    if isinstance(value, type | ModuleType | np.ufunc):
        return value.__name__
    return None


def _walk(
    path: str, value: Any, found: dict[str, str], parents: tuple[int, ...], visits: Iterator[int]
) -> None:
    if (text := text_of(value)) is not None:
        found[path] = text
    elif id(value) not in parents and len(parents) < 20 and next(visits, None):
        found[path], parts = parts_of(value)
        inner = found if len(parts) <= 200 else {}
        for name, part in parts.items():
            _walk(f"{path}.{name}", part, inner, (*parents, id(value)), visits)
        if inner is not found:  # A long list is data: keep the description small.
            found[path] += f" #{digest(repr(sorted(inner.items())).encode())}"


def parts_of(value: Any) -> tuple[str, dict[str, Any]]:
    if isinstance(value, list | tuple | np.ndarray):
        items = list(value.flat) if isinstance(value, np.ndarray) else value
        return f"{len(items)} items", {str(i): item for i, item in enumerate(items)}
    if isinstance(value, dict):
        parts = {text_of(key) or f"key {i}": item for i, (key, item) in enumerate(value.items())}
        return f"keys #{digest(repr(sorted(parts)).encode())}", parts
    if isinstance(value, Initialization) and is_table(value.sampling):  # 0.3 kept it as an array.
        return "Initialization", attributes_of(value) | {"sampling": np.array(value.sampling)}
    if isinstance(value, Individual):
        return "Individual", {"X": value.X}
    if isinstance(value, np.random.Generator | np.random.RandomState):
        legacy = isinstance(value, np.random.RandomState)
        return "generator", {"state": value.get_state() if legacy else value.bit_generator.state}  # type: ignore[union-attr]
    if isinstance(value, partial):
        return "partial", {"func": value.func, "args": value.args, "keywords": value.keywords}
    if isinstance(value, MethodType):
        return "method", {"func": value.__func__, "self": value.__self__}
    if isinstance(value, FunctionType):
        return value.__name__, _function_parts(value) if is_users(value) else {}
    if hasattr(value, "py_func"):  # Compiled by Numba, whose own state changes on first use.
        return parts_of(value.py_func)
    name, hidden = stored_identity(value) if isinstance(value, R2HCAEMOA) else (None, {})
    return name or type(value).__name__, attributes_of(value) | hidden


def attributes_of(value: Any) -> dict[str, Any]:
    kind: Any = type(value)
    users = [base for base in kind.__mro__ if is_users(base)]
    if not users and _package(kind) in sys.stdlib_module_names - {"types", "argparse"}:
        return {}  # Locks, pools, files and loggers.
    parts = {
        name: getattr(item, "__func__", item)
        for base in reversed(users)
        for name, item in vars(base).items()
        if isinstance(item, (*_CONSTANTS, list, dict, staticmethod, classmethod))
        and (not name.startswith("__") or name in ("__init__", "__call__"))
    }
    slots = [name for base in users for name in vars(base).get("__slots__", ())]
    state = {name: getattr(value, name, None) for name in slots} | getattr(value, "__dict__", {})
    ignored = {
        name for base, names in _IGNORED.items() if isinstance(value, base) for name in names
    }
    # A library's private attributes are its own business; a user's may well be settings.
    parts |= {name: item for name, item in state.items() if users or not name.startswith("_")}
    # The exception is one that keeps an argument of the constructor.
    parts |= {name: state[f"_{name}"] for name in _arguments(kind) if f"_{name}" in state}
    return {name: item for name, item in parts.items() if name not in ignored}


@cache
def _arguments(kind: type) -> list[str]:
    constructors = [vars(base).get("__init__") for base in kind.__mro__]
    return [
        name
        for constructor in constructors
        if isinstance(constructor, FunctionType)
        for name in inspect.signature(constructor).parameters
    ]


def _function_parts(function: FunctionType) -> dict[str, Any]:
    code, names = _code_text(function.__code__, function.__doc__)
    parts: dict[str, Any] = {
        CODE: f"#{digest(code.encode())}",
        "defaults": function.__defaults__,
        "keyword defaults": function.__kwdefaults__,
    }
    for name in sorted(names & function.__globals__.keys()):
        if isinstance(function.__globals__[name], _CONSTANTS):
            parts[name] = function.__globals__[name]
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        try:
            parts[name] = cell.cell_contents
        except ValueError:  # Not assigned yet.
            continue
    return parts


def _code_text(code: CodeType, docstring: str | None = None) -> tuple[str, set[str]]:
    """What the code does, without its position in the file, and the names that it uses."""
    texts, names = [code.co_code.hex(), *code.co_names], set(code.co_names)
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            text, inner = _code_text(constant)
            texts.append(text)
            names |= inner
        elif docstring is None or constant != docstring:
            texts.append(str(describe("", constant)))
    return " ".join(texts), names
