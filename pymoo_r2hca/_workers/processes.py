"""Calls in another process, which can be stopped together with all that it has started.

The processes are loky's: they are not forks, which is unsafe beside threads, and they do not run
the user's script again.
"""

import multiprocessing
import os
import signal
import sys
import threading
import time
from collections.abc import Iterator, Mapping
from concurrent.futures import BrokenExecutor
from contextlib import contextmanager, suppress
from math import inf
from multiprocessing.reduction import ForkingPickler
from types import FunctionType
from typing import Any

import cloudpickle
import psutil
from joblib.externals.loky.backend.process import LokyProcess

from pymoo_r2hca._workers.simulation import ending_forks

_POSIX = os.name == "posix"
_GRACE = 1.0  # seconds between SIGTERM and SIGKILL, in which a solver can return its licence
_TICK = 0.1  # seconds between looks at the process and the clock
_starting = threading.Lock()


class Died(Exception):
    """The process ended during the call."""


class Process:
    """A worker that is started when it is needed, and again after it has ended.

    `pickled` is the function that it runs. Loading that does not count towards any time limit.
    """

    def __init__(self, pickled: bytes, environment: Mapping[str, str] | None = None) -> None:
        self._pickled, self._environment = pickled, dict(environment or {})
        self._process: Any = None
        self._lock, self._closed = threading.Lock(), False  # Another thread may close it.

    def call(self, timeout: float | None, *args: Any) -> Any:
        """Wait for the function's result, or raise `TimeoutError` or `Died`."""
        process = self._deliver(cloudpickle.dumps(args))
        try:
            result, error = cloudpickle.loads(self._receive(process, timeout))
        except TimeoutError:
            self.stop()
            raise
        except (EOFError, OSError):
            process.join(_GRACE)
            self.stop()
            code = process.exitcode or 0
            how = f"signal {-code}" if code < 0 else f"status {code}"
            raise Died(f"Its process ended with {how}.") from None
        if error is not None:
            raise error
        return result

    def _deliver(self, message: bytes) -> Any:
        """The process that has taken the call. One that died while idle is no fault of the call."""
        for _ in range(3):
            with self._lock:
                if self._closed:
                    raise BrokenExecutor("The worker processes were stopped.")
                if new := self._process is None:
                    self._start()
                process = self._process
            with suppress(EOFError, OSError):
                if new:
                    self._pipe.send_bytes(self._pickled)
                self._pipe.send_bytes(message)
                self._receive(process, None)
                return process
            self.stop()
        raise BrokenExecutor("Worker processes end as soon as they start. See what they printed.")

    def _start(self) -> None:
        self._pipe, theirs = multiprocessing.Pipe()
        arguments = theirs, os.getpid(), multiprocessing.get_start_method(allow_none=True)
        process = LokyProcess(target=_serve, args=arguments, daemon=True, env=self._environment)
        with theirs, _fit_to_be_a_parent():
            process.start()
        self._process = process

    def _receive(self, process: Any, timeout: float | None) -> bytes:
        start = time.monotonic()
        while not self._pipe.poll(min(timeout or inf, _TICK)):
            if not process.is_alive():  # Its children may be holding the pipe open.
                raise EOFError
            if timeout and _is_late(process.pid, start, timeout):
                raise TimeoutError
        return self._pipe.recv_bytes()

    def stop(self) -> None:
        with self._lock:
            if self._process is not None:
                _end([self._process.pid])
                self._process.join(_GRACE)
                self._process = None

    def close(self) -> None:
        self._closed = True
        self.stop()


def _is_late(pid: int, start: float, timeout: float) -> bool:
    return time.monotonic() >= start + timeout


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


def _serve(pipe: Any, parent: int, start_method: str | None) -> None:
    """A worker's whole life."""
    if _POSIX:
        os.setsid()
        signal.pthread_sigmask(signal.SIG_UNBLOCK, [signal.SIGINT])
    signal.signal(signal.SIGTERM, signal.SIG_DFL)  # A handler would wait for compiled code.
    threading.Thread(target=_end_with, args=[psutil.Process(parent)], daemon=True).start()
    # The function may start a pool of its own, which should work as it does in the user's script.
    multiprocessing.current_process().daemon = False
    multiprocessing.set_start_method(start_method, force=True)
    ForkingPickler.reducer_override = _by_value  # type: ignore[method-assign]
    try:
        function, failure = cloudpickle.loads(pipe.recv_bytes()), None
    except Exception as error:
        function, failure = None, error
    with suppress(EOFError, OSError):
        while True:
            message = pipe.recv_bytes()
            pipe.send_bytes(b"")
            pipe.send_bytes(_failed(failure) if failure else _answer(function, message))
    _end_everything()


def _answer(function: Any, message: bytes) -> bytes:
    try:
        with ending_forks():
            result = function(*cloudpickle.loads(message))
        return cloudpickle.dumps((result, None))
    except Exception as error:
        return _failed(error)
    finally:
        for stream in filter(None, (sys.stdout, sys.stderr)):  # A worker's end flushes nothing.
            stream.flush()


def _failed(error: Exception) -> bytes:
    with suppress(Exception):  # Not every exception can be pickled and loaded again.
        cloudpickle.loads(answer := cloudpickle.dumps((None, error)))
        return answer
    return cloudpickle.dumps((None, RuntimeError(repr(error))))


def _by_value(pickler: Any, thing: Any) -> Any:
    """The script's functions and classes cannot be found by name here, since it is not running."""
    if isinstance(thing, FunctionType | type) and thing.__module__ == "__main__":
        return cloudpickle.loads, (cloudpickle.dumps(thing),)
    return NotImplemented


def _end_with(parent: psutil.Process) -> None:
    while _lives(parent):
        time.sleep(0.2)
    _end_everything()


def _end_everything() -> None:
    _end([child.pid for child in psutil.Process().children()])
    if _POSIX:
        os.killpg(0, signal.SIGKILL)
    os._exit(1)
