"""The names under which pickles find our classes, whichever files hold them.

A pickle names a class by its `__module__`. Public names give the package that exports them, and
private classes give this module, so this file must stay where it is and no such class may be
renamed. Study folders record the class names too.
"""

import sys
from importlib import import_module
from typing import Any, TypeVar

# What pickles of 0.2.0 name. To move a file of `rivals` or `problems` that it had, add that too.
_OLD_MODULES = (
    "_contributions", "_evaluation", "_frame", "_kernels", "_kernels.tensor", "_operators",
    "_output", "_parents", "_strategies", "_subset", "_survival",
)  # fmt: skip

_Class = TypeVar("_Class", bound=type)
_known: dict[str, Any] = {}


def stored(kind: _Class) -> _Class:
    """Mark a private class whose objects end up in pickles."""
    kind.__module__ = __name__
    _known[kind.__name__] = kind
    return kind


def publish(package: str) -> None:
    """Make `package` the home of all that it exports."""
    exports = vars(sys.modules[package])
    for name in exports["__all__"]:
        exports[name].__module__ = package
        _known[name] = exports[name]


def __getattr__(name: str) -> Any:
    # Tools ask every module for all sorts of names, so only a class's may cause an import.
    if name not in _known and name[:1].isupper():
        for package in ("pymoo_r2hca", "pymoo_r2hca.problems", "pymoo_r2hca.rivals"):
            import_module(package)
    if name not in _known:
        raise AttributeError(f"This pymoo_r2hca has no {name}. Is the pickle from a later release?")
    return _known[name]


sys.modules.update({f"pymoo_r2hca.{old}": sys.modules[__name__] for old in _OLD_MODULES})
