"""Saying what to install when an optional dependency is missing."""

from importlib.util import find_spec


def require(extra: str, *modules: str) -> None:
    if missing := [name for name in modules if find_spec(name) is None]:
        raise ImportError(
            f'This needs {", ".join(missing)}. Install with: pip install "pymoo_r2hca[{extra}]"'
        )
