"""Calls in other processes, which can be stopped together with all that they have started.

Pebble runs the pool, keeps the time limits and replaces the dead. The processes are loky's: they
are not forks, which is unsafe beside threads, and they do not run the user's script again.
"""

import multiprocessing
import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, wait
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any
from weakref import WeakSet

import cloudpickle
import psutil
from joblib.externals.loky.backend.context import LokyContext
from joblib.externals.loky.backend.process import LokyProcess
from pebble import ProcessExpired, ProcessPool

_POSIX = os.name == "posix"
_GRACE = 1.0  # seconds between SIGTERM and SIGKILL, in which a solver can return its licence
_starting = threading.Lock()
_function: Callable[..., Any]  # in a worker


class Died(Exception):
    """The process ended during the call."""


class Processes:
    """`n` workers. Each calls `make` once, outside any time limit, for the function it will run."""

    def __init__(self, n: int, make: Callable[[], Callable[..., Any]]) -> None:
        self._context, self._lock, self._closed = _Context(), threading.Lock(), False
        arguments = cloudpickle.dumps(make), os.getpid()
        self._new_pool = partial(ProcessPool, n, 0, _settle, arguments, self._context)
        self._pool = self._new_pool()

    def call(self, timeout: float | None, *args: Any) -> Any:
        """Wait for the function's result, or raise `TimeoutError` or `Died`. Threads may share."""
        for _ in range(3):  # Pebble gives up if a worker dies while none has a task.
            with self._lock:
                if self._closed:
                    raise BrokenExecutor("The worker processes were stopped.")
                if not self._pool.active:
                    self._stop()
                    self._pool = self._new_pool()
                pool = self._pool
                future = pool.schedule(_call, [cloudpickle.dumps(args)], timeout=timeout)
            while not wait([future], 0.2).done and pool.active:
                pass
            try:
                if future.done() and not isinstance(future.exception(), BrokenExecutor):
                    return cloudpickle.loads(future.result())
            except ProcessExpired as error:
                code = error.exitcode
                how = f"signal {-code}" if code < 0 else f"status {code % 256}"
                raise Died(f"Its process ended with {how}.") from None
        raise BrokenExecutor("Worker processes end as soon as they start. See what they printed.")

    def close(self) -> None:
        with self._lock:
            if not self._closed:
                self._closed = True
                self._stop()

    def _stop(self) -> None:
        self._pool.stop()
        # All at once: Pebble would give each its grace in turn.
        _end([process.pid for process in list(self._context.started) if process.unended])
        self._pool.join()


class _Process(LokyProcess):
    unended = False
    _found_dead: float | None = None

    def start(self) -> None:
        with _fit_to_be_a_parent():
            super().start()
        self.unended = True

    def terminate(self) -> None:
        if self.unended:
            _end([self.pid])
        self.unended = False

    def is_alive(self) -> bool:
        if (alive := super().is_alive()) or not self.unended:
            return alive
        # Pebble loses a task if it hears of a death before it has read who took the task.
        self._found_dead = self._found_dead or time.monotonic()
        if time.monotonic() < self._found_dead + 0.25:
            return True
        self.terminate()  # Its children live on.
        return False

    @property
    def exitcode(self) -> int | None:
        """Never 0, which Pebble takes for no death at all, and which Fortran's STOP gives."""
        code = super().exitcode
        return 256 if code == 0 else code


class _Context(LokyContext):
    def __init__(self) -> None:
        self.started: WeakSet[_Process] = WeakSet()

    def Process(self, **kwargs: Any) -> _Process:
        self.started.add(process := _Process(**kwargs))
        return process


@contextmanager
def _fit_to_be_a_parent() -> Iterator[None]:
    """Dask's workers are daemons, which may have no children. Ours end by themselves with it."""
    with _starting:
        parent = multiprocessing.current_process()
        daemon, parent.daemon = parent.daemon, False
        # The child inherits the mask, and so prints no traceback for a Ctrl-C while it imports.
        mask = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT]) if _POSIX else set()
        try:
            yield
        finally:
            parent.daemon = daemon
            if _POSIX:
                signal.pthread_sigmask(signal.SIG_SETMASK, mask)


def _end(workers: list[int]) -> None:
    """End the workers, their descendants and, by their process groups, any that were orphaned."""
    family: list[psutil.Process] = []
    for pid in workers:
        with suppress(psutil.Error):
            worker = psutil.Process(pid)
            family += [worker, *worker.children(recursive=True)]
    for name in ("SIGTERM", "SIGKILL"):
        number = getattr(signal, name, signal.SIGTERM)
        for process in family:
            with suppress(psutil.Error):
                process.send_signal(number)
        for pid in workers if _POSIX else []:
            with suppress(OSError):
                os.killpg(pid, number)
        deadline = time.monotonic() + _GRACE
        while any(map(_lives, family)) and time.monotonic() < deadline:
            time.sleep(0.01)


def _lives(process: psutil.Process) -> bool:
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.Error:
        return False


def _settle(packed: bytes, parent: int) -> None:
    global _function
    if _POSIX:
        os.setsid()
        signal.pthread_sigmask(signal.SIG_UNBLOCK, [signal.SIGINT])
    signal.signal(signal.SIGTERM, signal.SIG_DFL)  # A handler would wait for compiled code.
    threading.Thread(target=_end_with, args=[psutil.Process(parent)], daemon=True).start()
    try:
        _function = cloudpickle.loads(packed)()
    except Exception as error:  # Raised here, it would only make Pebble try again.
        _function = partial(_fail, error)


def _fail(error: Exception, *args: Any) -> None:
    raise error


def _end_with(parent: psutil.Process) -> None:
    while _lives(parent):
        time.sleep(0.2)
    _end([child.pid for child in psutil.Process().children()])
    if _POSIX:
        os.killpg(0, signal.SIGKILL)
    os._exit(1)


def _call(packed: bytes) -> bytes:
    try:
        return cloudpickle.dumps(_function(*cloudpickle.loads(packed)))
    finally:
        for stream in filter(None, (sys.stdout, sys.stderr)):  # A worker's end flushes nothing.
            stream.flush()
