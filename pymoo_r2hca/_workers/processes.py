"""Calls in another process, which can be stopped together with all the programs that it started.

The processes are loky's: they are not forks, which is unsafe beside threads, and they do not run
the user's script again.
"""

import multiprocessing
import os
import signal
import sys
import threading
import time
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, CancelledError, Future, wait
from contextlib import suppress
from multiprocessing.reduction import ForkingPickler
from types import FunctionType
from typing import Any

import cloudpickle
import loky
import psutil
from loky.backend.context import LokyContext

from pymoo_r2hca._workers.simulation import ending_forks

_POSIX = os.name == "posix"
_GRACE = 1.0  # A solver has these seconds between SIGTERM and SIGKILL to return its licence.
_TICK = 0.1  # The process and the clock are looked at with these seconds in between.
_starting = threading.Lock()
_function: Callable  # In a worker process, this is what its calls run.


class Died(Exception):
    """The process ended during the call."""


class _Context(LokyContext):
    """Keeps the process that an executor starts, which the executor itself does not show."""

    def Process(self, **options: object) -> multiprocessing.Process:
        self.child = LokyContext.Process(daemon=True, **options)
        return self.child


class Process:
    """A worker process that is started when it is needed, and again after it has ended.

    Each new process calls `make_function` once, outside any timeout, and `call` runs the result.
    """

    def __init__(self, make_function: Callable, environment: dict[str, str] | None = None) -> None:
        self._make_function = make_function
        # loky would otherwise replace a process once its memory has grown by 300 MB.
        self._environment = {"LOKY_MAX_MEMORY_LEAK_SIZE": "1e18", **(environment or {})}
        self._executor: loky.ProcessPoolExecutor = None
        self._lock = threading.RLock()  # Another thread may close the process.
        self._closed = False

    def call(self, timeout: float | None, *args: object) -> Any:
        """Wait for the function's result, or raise `TimeoutError` or `Died`."""
        for _ in range(3):  # A process that dies before the call is no fault of the call.
            with self._lock:
                if self._closed:
                    raise CancelledError
                if not (self._executor and _lives(self._watched)):
                    self._start()
            with suppress(Died, BrokenExecutor):
                self._result(self._loading, None)
                future = self._executor.submit(_call, *args)
                break
        else:
            raise BrokenExecutor(
                "Worker processes end as soon as they start. See what they printed."
            )
        return self._result(future, timeout)

    def _start(self) -> None:
        self.stop()
        _allow_many_files()
        context = _Context()
        parent = multiprocessing.current_process()
        start_method = multiprocessing.get_start_method(allow_none=True)
        executor = loky.ProcessPoolExecutor(
            1,
            context=context,
            initializer=_prepare,
            initargs=(parent.pid, start_method),
            env=self._environment,
        )
        with _starting:
            # Dask's workers are daemons, which may have no children. Ours end with their parent.
            was_daemon = parent.daemon
            parent.daemon = False
            try:
                self._loading = executor.submit(_load, self._make_function)
            finally:
                parent.daemon = was_daemon
        # While this end is open, loky waits for ever for the rest of a dead process's answer, and
        # Python cannot exit. There is no public way to close it.
        executor._result_queue._writer.close()
        self._executor = executor
        self._child = context.child
        self._watched = psutil.Process(self._child.pid)  # It shows a death sooner.

    def _result(self, future: Future, timeout: float | None) -> Any:
        child = self._child
        start = time.monotonic()
        # loky misses a crash while the process's own children hold its pipes open.
        while wait([future], min(timeout or _TICK, _TICK)).not_done and child.is_alive():
            if timeout and _is_late(child.pid, start, timeout):
                self.stop()
                raise TimeoutError
        if future.done() and not isinstance(future.exception(), BrokenExecutor):
            return future.result()
        self.stop()
        _wait_while(lambda: child.exitcode is None)  # loky's own thread may still be reading it.
        code = child.exitcode or 0
        how = f"signal {-code}" if code < 0 else f"status {code}"
        raise Died(f"Its process ended with {how}.")

    def stop(self) -> None:
        """End the process and its programs. The next call starts a new one."""
        with self._lock:
            if self._executor:
                _end([self._child.pid])
                self._executor.shutdown(wait=False, kill_workers=True)
                self._executor = None

    def close(self) -> None:
        """End the process and its programs for good."""
        self._closed = True
        self.stop()


def _allow_many_files() -> None:
    """Raise the limit on open files, since each process takes six, and 256 is a common limit."""
    if _POSIX:
        import resource

        soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
        resource.setrlimit(resource.RLIMIT_NOFILE, (max(soft, min(hard, 10_240)), hard))


def _is_late(pid: int, start: float, timeout: float) -> bool:
    return time.monotonic() >= start + timeout


def _end(pids: list[int]) -> None:
    """End the processes, their descendants and, by their process groups, any orphans."""
    family = []
    for pid in pids:
        with suppress(psutil.Error):
            process = psutil.Process(pid)
            family += [process, *process.children(recursive=True)]
    for number in (signal.SIGTERM, getattr(signal, "SIGKILL", signal.SIGTERM)):
        for process in family:
            with suppress(psutil.Error):
                process.send_signal(number)
        for pid in pids if _POSIX else []:
            with suppress(OSError):
                os.killpg(pid, number)
        _wait_while(lambda: any(map(_lives, family)))


def _wait_while(condition: Callable[[], bool]) -> None:
    """Wait until the condition is false, or for `_GRACE` seconds at most."""
    deadline = time.monotonic() + _GRACE
    while condition() and time.monotonic() < deadline:
        time.sleep(0.01)


def _lives(process: psutil.Process) -> bool:
    with suppress(psutil.Error):
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    return False


def _prepare(parent: int, start_method: str | None) -> None:
    """Set up a new worker process, which leads its own group and ends with its parent."""
    if _POSIX:
        os.setsid()
    threading.Thread(target=_end_with, args=[psutil.Process(parent)], daemon=True).start()
    # The function may start a pool of its own, which should work as it does in the user's script.
    multiprocessing.current_process().daemon = False
    multiprocessing.set_start_method(start_method, force=True)
    ForkingPickler.reducer_override = _by_value  # type: ignore[method-assign,assignment]


def _load(make_function: Callable) -> None:
    """Make the function that this worker process will call."""
    global _function
    _function = make_function()


def _call(*args: object) -> object:
    """Call this worker process's function."""
    with ending_forks():
        result = _function(*args)
    for stream in (sys.stdout, sys.stderr):  # Ending a worker flushes nothing.
        with suppress(Exception):  # The function may have closed or replaced it.
            stream.flush()
    return result


def _by_value(pickler: ForkingPickler, thing: object) -> object:
    """Pickle the script's functions and classes whole, since a pool cannot import them by name."""
    if isinstance(thing, FunctionType | type) and thing.__module__ == "__main__":
        return cloudpickle.loads, (cloudpickle.dumps(thing),)
    return NotImplemented


def _end_with(parent: psutil.Process) -> None:
    """Wait until the parent has died, and then end this process and its programs."""
    while _lives(parent):
        time.sleep(0.2)
    _end([child.pid for child in psutil.Process().children()])
    if _POSIX:
        os.killpg(0, signal.SIGKILL)
    os._exit(1)
