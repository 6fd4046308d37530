"""What runs in an executor's workers. Each keeps the problem, so that it is sent only once."""

import threading
import time
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from functools import lru_cache, partial

from pymoo_r2hca._workers.pickling import Parcel
from pymoo_r2hca._workers.processes import Died, Process
from pymoo_r2hca._workers.simulation import Job, Outcome, Simulator, late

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
    workers, thread = _workers_of(run), threading.get_ident()
    if make_worker and (replace or thread not in workers):
        workers[thread] = make_worker()
    return workers[thread](job.open()) if job and thread in workers else None


def forget(run: str) -> None:
    """End the run's workers in this process, and let go of its problem."""
    workers = _workers_of(run)
    close_all(workers.copy().values())
    workers.clear()
