"""The three places where designs are evaluated: local processes, an executor, and Dask.

`submit` returns a future of a `LazyPickle` with the outcome, or of None if the worker lacked the
problem. `width` is how many evaluations can run at once now, if that is known. A backend
`queues` if a task can wait in it without its timeout running.
"""

import sys
import time
import uuid
from concurrent.futures import Executor, Future, ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import suppress
from typing import Any

from pymoo_r2hca._extras import PROCESSES, check_portable, require
from pymoo_r2hca._workers import remote
from pymoo_r2hca._workers.remote import LazyPickle

_FIX = "pass a ThreadPoolExecutor"


class Local:
    stops_tasks = queues = True

    def __init__(self, problem: Any, n_workers: int | None, timeout: float | None) -> None:
        require("parallel", *PROCESSES)
        check_portable("problem", problem, _FIX)
        from joblib import cpu_count  # It knows what a job or a container is allowed.

        self._n = n_workers or cpu_count()
        self._guarded = remote.Guarded(problem, self._n, timeout)
        self._threads = ThreadPoolExecutor(self._n)  # They only wait.

    def width(self) -> int | None:
        return self._n

    def submit(self, x: Any, with_problem: bool) -> Future:
        return self._threads.submit(lambda: LazyPickle(self._guarded(x)))

    def close(self) -> None:
        self._guarded.close()
        self._threads.shutdown(cancel_futures=True)


class Borrowed:
    """The user's executor, which stays open."""

    stops_tasks = False
    _timeout: float | None = None

    def __init__(self, problem: Any, executor: Executor, timeout: float | None) -> None:
        self.queues = timeout is None or isinstance(executor, ThreadPoolExecutor)
        self._executor, self._run, self._problem = executor, uuid.uuid4().hex, LazyPickle(problem)
        if isinstance(executor, ProcessPoolExecutor):
            require("parallel", "cloudpickle")
            check_portable("problem", problem, _FIX)

    def width(self) -> int | None:
        return getattr(self._executor, "_max_workers", None)

    def submit(self, x: Any, with_problem: bool) -> Future:
        problem = self._problem if with_problem else None
        return self._executor.submit(remote.work, self._run, problem, LazyPickle(x), self._timeout)

    def is_plain_processes(self) -> bool:
        """Whether our own local processes would do just the same."""
        executor = self._executor
        return isinstance(executor, ProcessPoolExecutor) and not executor._initializer

    def close(self) -> None:
        remote.forget(self._run)


class Cluster(Borrowed):
    """A Dask client. With a timeout, each of its threads evaluates in a process of its own."""

    stops_tasks = True

    def __init__(self, problem: Any, client: Any, timeout: float | None) -> None:
        require("dask", *(PROCESSES if timeout else ()))
        check_portable("problem", problem, _FIX)
        super().__init__(problem, client.get_executor(pure=False), None)
        self._client, self._timeout, self._width, self._counted = client, timeout, 1, -float("inf")

    def width(self) -> int | None:
        if time.monotonic() > self._counted + 2:  # A queue's jobs come and go.
            self._width, self._counted = sum(self._client.nthreads().values()), time.monotonic()
        return self._width or 1

    def close(self) -> None:
        with suppress(Exception):  # The cluster may be gone, and its processes with it.
            self._client.run(remote.forget, self._run, on_error="ignore")


def backend_for(
    problem: Any, executor: Any, n_workers: int | None, timeout: float | None
) -> Local | Borrowed:
    if executor is None:
        return Local(problem, n_workers, timeout)
    if (dask := sys.modules.get("distributed")) and isinstance(executor, dask.Client):
        return Cluster(problem, executor, timeout)
    if not isinstance(executor, Executor):
        raise TypeError(
            "executor must be a concurrent.futures.Executor or a Dask Client, such as "
            f"ThreadPoolExecutor(8), not {executor!r}. Leave it out for local processes."
        )
    backend = Borrowed(problem, executor, timeout)
    if n_workers is None and backend.width() is None:
        raise ValueError(
            "n_workers is needed with this executor: say how many tasks it runs at once."
        )
    return backend
