"""The names under which our objects are pickled, which stay the same when classes move.

Users' pickles name `pymoo_r2hca._checkpoint.blank`, so that function must never move or be renamed.
"""

import copyreg
from collections.abc import Callable
from importlib import import_module
from typing import TypeVar

_Class = TypeVar("_Class", bound=type)
_classes: dict[str, type] = {}


def stored_as(name: str) -> Callable[[_Class], _Class]:
    """Return a decorator that makes a class's objects pickle under this name, and not by module.

    The name must never change. The keys of the object's state are stored too, so a class that
    renames an attribute must take the old key in its `__setstate__`. Subclasses are not affected.
    """

    def register(kind: _Class) -> _Class:
        _classes[name] = kind
        copyreg.pickle(kind, lambda it: (blank, (name,), it.__reduce_ex__(2)[2]))
        return kind

    return register


def class_named(name: str) -> type | None:
    """Return the class that is stored under this name, if there is one."""
    if name not in _classes:
        for package in ("problems", "rivals", "compare", "decide"):
            import_module(f"pymoo_r2hca.{package}")
    return _classes.get(name)


def blank(name: str) -> object:
    """Return an object without attributes, which pickle then fills with its stored state."""
    kind = class_named(name)
    if kind is None:
        raise ValueError(f"This pymoo_r2hca has no {name}. Upgrade it to open this pickle.")
    return object.__new__(kind)
