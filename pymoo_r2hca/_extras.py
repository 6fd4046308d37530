"""Saying early what a call lacks: an optional dependency, or an object that can travel."""

import sys
from importlib.util import find_spec
from typing import Any


def require(extra: str, *modules: str) -> None:
    if missing := [name for name in modules if find_spec(name) is None]:
        raise ImportError(
            f'This needs {", ".join(missing)}. Install with: pip install "pymoo_r2hca[{extra}]"'
        )


def is_table(value: Any) -> bool:
    """Whether it is a DataFrame, without the cost of importing pandas."""
    return isinstance(value, getattr(sys.modules.get("pandas"), "DataFrame", ()))


def check_portable(what: str, value: Any, way_out: str) -> None:
    import cloudpickle

    try:
        cloudpickle.dumps(value)
    except Exception as error:
        raise TypeError(
            f"{what} cannot be sent to another process ({error}). Open files, locks and pools "
            f"only when they are used, or {way_out}."
        ) from error
