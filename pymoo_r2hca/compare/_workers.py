"""Spreading a study's jobs over processes or a Dask cluster. No disk need be shared."""

import uuid
from collections.abc import Callable, Generator
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import ExitStack, suppress
from functools import partial
from typing import Any, NamedTuple

from pymoo_r2hca._workers.backends import forget, work
from pymoo_r2hca._workers.pickling import Parcel
from pymoo_r2hca._workers.processes import Died, Process
from pymoo_r2hca.compare._store import Failure

_TO_COMPILE = 30  # seconds that a warm-up has beyond the time limit


class Job(NamedTuple):
    work: Callable[[], object]
    warm_up: Callable[[], object] = bool  # It is called first, and its time does not count.


class Workers(NamedTuple):
    """Where jobs are done, as the arguments of `compare` say."""

    n_jobs: int
    client: Any
    time_limit: float | None

    def are_elsewhere(self) -> bool:
        return self != (1, None, None)

    def outcomes(self, jobs: list[Job]) -> Generator[tuple[int, Any], None, None]:
        """Yield each job's position, and its result or a `Failure`, as it finishes."""
        if not self.are_elsewhere():
            for position, job in enumerate(jobs):
                _attempt(job.warm_up)
                yield position, _attempt(job.work)
            return
        run, make_worker = uuid.uuid4().hex, partial(_Worker, self.time_limit)
        with ExitStack() as stack:
            if self.client is None:
                executor = stack.enter_context(ThreadPoolExecutor(self.n_jobs))  # They only wait.
                stack.callback(forget, run)
            else:
                executor = self.client.get_executor(pure=False)
                stack.callback(self.client.run, forget, run, on_error="ignore")
            positions = {}
            for position, job in enumerate(jobs):
                future = executor.submit(work, run, make_worker, False, Parcel(job))
                stack.callback(future.cancel)
                positions[future] = position
            for future in as_completed(positions):
                yield positions[future], _attempt(future.result)

    def do(self, work: Callable[[], object], warm_up: Callable[[], object] = bool) -> Any:
        [(_, outcome)] = self.outcomes([Job(work, warm_up)])
        return outcome


def _attempt(work: Callable[[], object]) -> object:
    """Ctrl-C is not a failure of the job, so it passes through."""
    try:
        return work()
    except (Exception, SystemExit) as error:
        return Failure.of(error)


def _open_and_attempt(work: Parcel) -> object:
    return _attempt(lambda: work.open()())


class _Worker(Process):
    """Does jobs in a process of its own, which contains a crash and can be stopped at a limit."""

    def __init__(self, time_limit: float | None) -> None:
        super().__init__(Parcel(_open_and_attempt).open)
        self._limit = time_limit

    def __call__(self, job: Job) -> object:
        with suppress(TimeoutError, Died):
            self.call(self._limit and self._limit + _TO_COMPILE, Parcel(job.warm_up))
        try:
            return self.call(self._limit, Parcel(job.work))
        except TimeoutError:
            return Failure(f"It passed the time limit of {self._limit:g} s.", timed_out=True)
        except Died as error:
            return Failure(str(error))
