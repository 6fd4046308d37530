"""The three places where designs are evaluated: local processes, an executor, and Dask."""

import os
import sys
import threading
import time
import uuid
import warnings
from collections.abc import Callable, Iterable
from concurrent.futures import Executor, Future, ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import suppress
from functools import lru_cache, partial
from math import inf
from typing import TYPE_CHECKING

from loky import cpu_count  # It knows how many cores a job or a container is allowed.
from pymoo.core.problem import Problem

from pymoo_r2hca._workers.pickling import Parcel, check_portable
from pymoo_r2hca._workers.processes import Died, Process
from pymoo_r2hca._workers.simulation import Job, Outcome, Simulator, late

if TYPE_CHECKING:
    from distributed.cfexecutor import ClientExecutor

_THREAD_COUNTS = (
    "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "BLIS_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
)  # fmt: skip
_SILENCE = 20  # The user is told if a cluster has had no worker for so many seconds.


class Local:
    """Evaluates designs in local processes, with one for each slot."""

    stops_tasks = True  # Whether it keeps the timeout by itself.
    is_replaceable = False  # Whether local processes can take over if it breaks.

    def __init__(self, problem: Problem, n_workers: int, timeout: float | None) -> None:
        # Left alone, the linear algebra of every worker would start a thread for every core.
        share = os.environ.get("OMP_NUM_THREADS", str(max(cpu_count() // n_workers, 1)))
        environment = {name: os.environ.get(name, share) for name in _THREAD_COUNTS}
        parcel = Parcel(problem)
        self._slots = [Isolated(parcel, timeout, environment) for _ in range(n_workers)]
        self._threads = ThreadPoolExecutor(n_workers)  # They only wait.

    def width(self) -> float:
        """Return how many evaluations can run at once, or infinity if that is not known."""
        return len(self._slots)

    def submit(self, job: Job, with_problem: bool) -> tuple[Future, Future | None]:
        """Return the job's future. Each process has the problem already, and needs no probe."""
        return self._threads.submit(self._slots[job.evaluation.slot], job), None

    def close(self) -> None:
        close_all(self._slots)
        self._threads.shutdown()


class Borrowed:
    """Evaluates designs on the user's executor, which stays open."""

    stops_tasks = False

    def __init__(self, problem: Problem, executor: Executor, timeout: float | None) -> None:
        self._executor = executor
        self._run = uuid.uuid4().hex
        self._make_worker: partial = partial(Simulator, Parcel(problem))
        # A process pool calls a task running while it is still queued, and some others never do.
        self._probes = timeout and not isinstance(executor, ThreadPoolExecutor)
        # No executor has a public way to show its initializer or its size.
        self.is_replaceable = (
            isinstance(executor, ProcessPoolExecutor) and not executor._initializer
        )

    def width(self) -> float:
        return getattr(self._executor, "_max_workers", None) or inf

    def submit(self, job: Job, with_problem: bool) -> tuple[Future, Future | None]:
        """Return the job's future, and perhaps a probe that is done when the job's turn has come.

        The job's result is its outcome, or None if the worker that took it lacked the problem.
        """
        replace = job.renew and not self.stops_tasks  # An isolated worker renews itself.
        arguments = self._run, self._make_worker if with_problem else None, replace
        probe = self._executor.submit(work, *arguments) if self._probes else None
        return self._executor.submit(work, *arguments, Parcel(job)), probe

    def close(self) -> None:
        forget(self._run)


class Cluster(Borrowed):
    """Evaluates designs on Dask, where each thread of a worker has a process of its own."""

    stops_tasks = True

    def __init__(self, problem: Problem, executor: "ClientExecutor", timeout: float | None) -> None:
        super().__init__(problem, executor, None)
        self._make_worker = partial(Isolated, Parcel(problem), timeout)
        self._client = executor._client  # The user may have given only the executor.
        self._next_count = -inf  # When to ask the cluster for its size again.
        self._last_seen = time.monotonic()  # When it last had a worker.

    def width(self) -> float:
        now = time.monotonic()
        if now > self._next_count:  # A queue's jobs come and go.
            self._next_count = now + 2
            threads = self._client.nthreads().values()
            # An adaptive cluster grows only while tasks wait. Dask has no public name for it.
            adaptive = getattr(self._client.cluster, "_adaptive", None)
            most = adaptive.maximum if adaptive else 0
            if most == inf:
                most = 2 * len(threads) + 1
            self._width = max(sum(threads), most * max(threads, default=1), 1)
            if threads:
                self._last_seen = now
            elif now > self._last_seen + _SILENCE:
                self._last_seen = inf  # One warning is enough, until it has had a worker again.
                warnings.warn(
                    f"The Dask cluster has had no worker for {_SILENCE} s, and the run is waiting. "
                    "If its jobs have ended, use cluster.adapt(...), which replaces them.",
                    RuntimeWarning,
                    stacklevel=1,
                )
        return self._width

    def close(self) -> None:
        with suppress(Exception):  # The cluster may be gone, and its processes with it.
            self._client.run(forget, self._run, on_error="ignore")


def backend_for(
    problem: Problem, executor: object, n_workers: int | None, timeout: float | None
) -> Local | Borrowed:
    """Check the user's `executor` and `n_workers`, and return the backend that they ask for."""
    most = 1024 if executor is None else 100_000
    if n_workers and n_workers > most:
        raise ValueError(
            "n_workers must be at most 1,024 for local processes and 100,000 with an executor, "
            f"not {n_workers:,}. It is the number of evaluations that run at once."
        )
    dask = sys.modules.get("distributed")
    if dask and isinstance(executor, dask.Client):
        executor = executor.get_executor(pure=False)
    on_dask = dask and isinstance(executor, dask.cfexecutor.ClientExecutor)
    if on_dask or isinstance(executor, ProcessPoolExecutor | None):
        check_portable("problem", problem, "pass a ThreadPoolExecutor")
    if executor is None:
        return Local(problem, n_workers or cpu_count(), timeout)
    if on_dask:
        return Cluster(problem, executor, timeout)
    if not isinstance(executor, Executor):
        raise TypeError(
            "executor must be a concurrent.futures.Executor or a Dask Client, such as "
            f"ThreadPoolExecutor(8), not {executor!r}. Leave it out for local processes."
        )
    backend = Borrowed(problem, executor, timeout)
    if n_workers is None and backend.width() == inf:
        raise ValueError(
            "n_workers is needed with this executor: say how many tasks it runs at once."
        )
    return backend


Worker = Callable[..., object]  # It takes a job, and returns its outcome.


class Isolated(Process):
    """Evaluates jobs in a process of its own, so that neither a hang nor a crash can spread."""

    def __init__(
        self, problem: Parcel, timeout: float | None, environment: dict[str, str] | None = None
    ) -> None:
        super().__init__(partial(Simulator, problem), environment)
        self._timeout = timeout

    def __call__(self, job: Job) -> Outcome:
        if job.renew:
            self.stop()
        start = time.perf_counter()
        try:
            return self.call(self._timeout, job)
        except TimeoutError:
            return late(self._timeout or 0)
        except Died as error:
            return Outcome({}, time.perf_counter() - start, str(error))


def close_all(workers: Iterable[Worker]) -> None:
    """End the workers' processes side by side, since each may take a second."""
    with ThreadPoolExecutor(256) as threads:
        threads.map(Process.close, [it for it in workers if isinstance(it, Process)])


@lru_cache(maxsize=8)  # Most executors cannot be told that a run is over.
def _workers_of(run: str) -> dict[int, Worker]:
    """Return the run's workers in this process, by the thread that uses each."""
    return {}


def work(
    run: str, make_worker: Callable[[], Worker] | None, replace: bool, job: Parcel | None = None
) -> object:
    """Make this thread's worker if need be, and return the outcome of the job if there is one.

    The result is None too if there is neither a worker nor `make_worker`, which holds the problem.
    """
    workers = _workers_of(run)
    thread = threading.get_ident()
    if make_worker and (replace or thread not in workers):
        workers[thread] = make_worker()
    return workers[thread](job.open()) if job and thread in workers else None


def forget(run: str) -> None:
    """End the run's workers in this process, and let go of its problem."""
    workers = _workers_of(run)
    close_all(workers.copy().values())
    workers.clear()
