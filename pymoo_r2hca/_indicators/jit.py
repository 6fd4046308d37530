"""The one way in which kernels are compiled."""

import hashlib
import multiprocessing
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from numba import njit
from numba.core import event
from numba.core.caching import FunctionCache


class _Notice(event.Listener):
    """Tells a person at a terminal why nothing is happening. Loading from the cache is silent."""

    said = False

    def on_start(self, started: event.Event) -> None:
        module = started.data["dispatcher"].py_func.__module__ or ""
        if self.said or not module.startswith("pymoo_r2hca."):
            return
        self.said = True
        terminal = getattr(sys.stderr, "isatty", bool)()
        if terminal and multiprocessing.parent_process() is None:
            print("pymoo_r2hca is compiling, which takes some seconds, once.", file=sys.stderr)

    def on_end(self, ended: event.Event) -> None:
        pass


event.register("numba:compile", _Notice())


class _OptionalCache(FunctionCache):
    """A cache whose faults, such as a full disk or a damaged file, cost only a compilation."""

    def load_overload(self, *args: object) -> Any:
        try:
            return super().load_overload(*args)
        except Exception:  # Unpickling a damaged file can raise almost anything.
            with suppress(OSError):
                self.flush()  # With an empty index, the next compilation replaces the files.
            return None

    def save_overload(self, *args: object) -> None:
        with suppress(Exception):  # Saving reads the index, which may be damaged and read-only.
            super().save_overload(*args)


def kernel_files() -> list[Path]:
    """Return the files whose kernels other files may call. Their names end in "kernels.py"."""
    # An editor's lock file may be a link to nowhere.
    return sorted(filter(Path.is_file, Path(__file__).parents[1].rglob("*kernels.py")))


@cache
def _source_digest(own_file: str) -> str:
    source = b"".join(path.read_bytes() for path in [Path(own_file), *kernel_files()])
    return hashlib.sha256(source).hexdigest()[:12]


def kernel(function: Callable[..., Any] | None = None, /, **options: object) -> Any:
    """Compile on first use and cache on disk. Use as `@kernel` or `@kernel(numba_option=...)`.

    Kernels are serial, because Numba's thread pools do not survive a fork.
    """
    if function is None:
        return lambda function: kernel(function, **options)
    options = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True, **options}
    # Numba checks only a kernel's own file, though the kernels that it calls are cached inside it.
    # It names cache files after the function, so with this name any change starts a new cache.
    function.__qualname__ += f"_{_source_digest(function.__code__.co_filename)}"
    compiled = njit(**options)(function)
    with suppress(RuntimeError):  # There is nowhere to write the cache, as in a read-only install.
        compiled._cache = _OptionalCache(function)
    return compiled
