"""The names under which our objects are pickled, which stay the same when classes move.

Users' pickles name `pymoo_r2hca._checkpoint.blank`, so that function must never move or be renamed.
"""

import copyreg
from collections.abc import Callable, Iterator, Mapping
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


class Part:
    """Something that a loaded run makes anew, and then gives the values that were stored for it.

    `stored` maps the name of each such value in a checkpoint to the attribute that holds it. The
    names must never change, but an attribute may be renamed or move to another part. A value may
    hold only arrays, batches, Python's own types and the user's objects. One that a checkpoint
    lacks stays as the constructor made it, and one that no part asks for is ignored.
    """

    stored: Mapping[str, str] = {}


def stored_attributes(thing: object) -> Iterator[tuple[str, Part, str]]:
    """Yield the stored name, the part and the attribute, for this part and all that it holds."""
    if isinstance(thing, list):
        for item in thing:
            yield from stored_attributes(item)
    elif isinstance(thing, Part):
        for name, attribute in thing.stored.items():
            yield name, thing, attribute
        yield from stored_attributes(list(vars(thing).values()))
