"""The three places where designs are evaluated: local processes, an executor, and Dask."""

import os
import sys
import time
import uuid
import warnings
from concurrent.futures import Executor, Future, ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import suppress
from math import inf
from typing import Any

from pymoo_r2hca._extras import PROCESSES, check_portable, require
from pymoo_r2hca._workers import remote
from pymoo_r2hca._workers.remote import Job, LazyPickle

_FIX = "pass a ThreadPoolExecutor"
_THREAD_COUNTS = (
    "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "BLIS_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
)  # fmt: skip
_SILENCE = 20  # seconds without any worker, after which the user is told


class Backend:
    stops_tasks = True  # Whether it keeps the timeout by itself.

    def width(self) -> int | None:
        """How many evaluations it should be given at once now, if that is known."""
        raise NotImplementedError

    def submit(self, job: Job, with_problem: bool) -> Future:
        """A future of the outcome, or of None if the worker lacked the problem."""
        raise NotImplementedError

    def announce(self, with_problem: bool) -> Future | None:
        """A future that is done when the next job's turn has come, if its own cannot show that."""
        return None

    def close(self) -> None:
        raise NotImplementedError


class Local(Backend):
    """A process for each slot."""

    def __init__(self, problem: Any, n_workers: int | None, timeout: float | None) -> None:
        require("parallel", *PROCESSES)
        check_portable("problem", problem, _FIX)
        from joblib import cpu_count  # It knows what a job or a container is allowed.

        n, simulation = n_workers or cpu_count(), remote.pickled_simulation(problem)
        # Left alone, the linear algebra of every worker would start a thread for every core.
        share = os.environ.get(_THREAD_COUNTS[0], str(max(cpu_count() // n, 1)))
        environment = {name: os.environ.get(name, share) for name in _THREAD_COUNTS}
        self._slots = [remote.Guarded(simulation, timeout, environment) for _ in range(n)]
        self._threads = ThreadPoolExecutor(n)  # They only wait.

    def width(self) -> int:
        return len(self._slots)

    def submit(self, job: Job, with_problem: bool) -> Future:
        return self._threads.submit(self._slots[job.evaluation.slot], job)

    def close(self) -> None:
        with ThreadPoolExecutor(len(self._slots)) as threads:  # Each may take a second to end.
            list(threads.map(remote.Guarded.close, self._slots))
        self._threads.shutdown(cancel_futures=True)


class Borrowed(Backend):
    """The user's executor, which stays open."""

    stops_tasks = False
    _timeout: float | None = None

    def __init__(self, problem: Any, executor: Executor) -> None:
        self._executor, self._run, self._problem = executor, uuid.uuid4().hex, LazyPickle(problem)
        if isinstance(executor, ProcessPoolExecutor):
            require("parallel", "cloudpickle")
            check_portable("problem", problem, _FIX)

    def width(self) -> int | None:
        return getattr(self._executor, "_max_workers", None)

    def submit(self, job: Job, with_problem: bool) -> Future:
        problem = self._problem if with_problem or job.renew else None
        return self._executor.submit(remote.work, self._run, problem, job, self._timeout)

    def announce(self, with_problem: bool) -> Future | None:
        """A process pool calls a task running while it is still queued, and others never do."""
        if self.stops_tasks or isinstance(self._executor, ThreadPoolExecutor):
            return None
        problem = self._problem if with_problem else None
        return self._executor.submit(remote.prepare, self._run, problem)

    def is_plain_processes(self) -> bool:
        """Whether our own local processes would do just the same."""
        executor = self._executor
        return isinstance(executor, ProcessPoolExecutor) and not executor._initializer

    def close(self) -> None:
        remote.forget(self._run)


class Cluster(Borrowed):
    """A Dask client. With a timeout, each of its threads evaluates in a process of its own."""

    stops_tasks = True

    def __init__(self, problem: Any, executor: Any, timeout: float | None) -> None:
        require("dask", *(PROCESSES if timeout else ()))
        check_portable("problem", problem, _FIX)
        super().__init__(problem, executor)
        self._client, self._timeout = executor._client, timeout
        self._width, self._counted, self._staffed = 1, -inf, time.monotonic()

    def width(self) -> int:
        if (now := time.monotonic()) > self._counted + 2:  # A queue's jobs come and go.
            threads, self._counted = list(self._client.nthreads().values()), now
            self._width = max(sum(threads), self._possible(threads), 1)
            if threads:
                self._staffed = now
            elif now > self._staffed + _SILENCE:
                self._staffed = inf
                warnings.warn(
                    f"The Dask cluster has had no worker for {_SILENCE} s, and the run is waiting. "
                    "If its jobs have ended, use cluster.adapt(...), which replaces them.",
                    RuntimeWarning,
                    stacklevel=1,
                )
        return self._width

    def _possible(self, threads: list[int]) -> int:
        """The threads that an adaptive cluster could have. It grows only while tasks wait."""
        adaptive = getattr(self._client.cluster, "_adaptive", None)
        if adaptive is None:
            return 0
        workers = adaptive.maximum if adaptive.maximum < inf else 2 * len(threads) + 1
        return int(workers) * max(threads, default=1)

    def close(self) -> None:
        with suppress(Exception):  # The cluster may be gone, and its processes with it.
            self._client.run(remote.forget, self._run, on_error="ignore")


def backend_for(
    problem: Any, executor: Any, n_workers: int | None, timeout: float | None
) -> Backend:
    if executor is None:
        return Local(problem, n_workers, timeout)
    if dask := sys.modules.get("distributed"):
        if isinstance(executor, dask.Client):
            executor = executor.get_executor(pure=False)
        if isinstance(executor, dask.cfexecutor.ClientExecutor):
            return Cluster(problem, executor, timeout)
    if not isinstance(executor, Executor):
        raise TypeError(
            "executor must be a concurrent.futures.Executor or a Dask Client, such as "
            f"ThreadPoolExecutor(8), not {executor!r}. Leave it out for local processes."
        )
    backend = Borrowed(problem, executor)
    if n_workers is None and backend.width() is None:
        raise ValueError(
            "n_workers is needed with this executor: say how many tasks it runs at once."
        )
    return backend
