"""The one way in which kernels are compiled."""

from collections.abc import Callable
from typing import Any

from numba import njit


def kernel(function: Callable[..., Any] | None = None, /, **options: Any) -> Any:
    """Compile on first use and cache on disk. Use as `@kernel` or `@kernel(numba_option=...)`.

    Kernels are serial, because Numba's thread pools do not survive a fork.
    """
    if function is None:
        return lambda function: kernel(function, **options)
    options = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True, **options}
    try:
        return njit(cache=True, **options)(function)
    except RuntimeError:  # Nowhere to write the cache, as in a read-only install.
        return njit(**options)(function)
