"""Keeping track of the designs that are out: whatever becomes of each ends as an `Outcome`."""

import time
import warnings
from concurrent.futures import BrokenExecutor, CancelledError, Future
from contextlib import suppress
from dataclasses import dataclass, field
from math import inf
from queue import Empty, SimpleQueue
from typing import Any

from pymoo_r2hca._workers.backends import Borrowed, Local, backend_for
from pymoo_r2hca._workers.designs import packed
from pymoo_r2hca._workers.simulation import Outcome, without_runner

_MEMORY = 0.05  # the weight of the latest value in a running mean
_TICK = 0.05  # seconds between looks at the clocks
_PATIENCE = 60  # seconds, or ten timeouts if longer, for an executor whose every worker is stuck


@dataclass
class _Task:
    x: Any
    future: Future
    since: float = field(default_factory=time.monotonic)


class _Pace:
    """Running means of how long evaluations take, and how long the caller takes over them."""

    def __init__(self) -> None:
        self._away = self._duration = 0.0
        self._left: float | None = None

    def leave(self, outcomes: list[Outcome]) -> None:
        self._left = time.monotonic() if outcomes else None
        for outcome in outcomes:
            self._duration += _MEMORY * (outcome.seconds - self._duration)

    def back(self) -> None:
        if self._left is not None:
            self._away += _MEMORY * (time.monotonic() - self._left - self._away)

    def spares(self, n_workers: float) -> int:
        """Designs for the workers that come free meanwhile. Few, since they go stale."""
        return int(n_workers * min(4 * self._away / (self._duration or inf), 1 / 8))


class Workers:
    """Outcomes gather in `finished`, by the designs' numbers, until the caller removes them."""

    def __init__(
        self, problem: Any, executor: Any, n_workers: int | None, timeout: float | None
    ) -> None:
        self._problem, self._n, self._timeout = without_runner(problem), n_workers, timeout
        self._backend = backend_for(self._problem, executor, n_workers, timeout)
        self._tasks: dict[int, _Task] = {}
        self._stuck: list[_Task] = []  # given up, but still holding a worker
        self._bell: SimpleQueue[Future] = SimpleQueue()
        self._sent = 0
        self._shows_starts = False
        self._pace = _Pace()
        self.finished: dict[int, Outcome] = {}

    def n_out(self) -> int:
        """The designs that have been sent, and whose outcomes the caller has not yet removed."""
        return len(self._tasks) + len(self.finished)

    def free(self) -> int:
        """How many more designs should be sent now."""
        width = (self._backend.width() or inf) - len(self._stuck)
        n = self._n or width
        if not self._backend.stops_tasks:  # One that waits behind a stuck task may seem to run.
            n = min(n, width)
        # With no idle worker to take them, spares wait in the executor's own queue.
        spares = self._pace.spares(n) if n >= width and self._backend.queues else 0
        return max(int(n) + spares - len(self._tasks), 0)

    def submit(self, number: int, x: Any) -> None:
        # Once for each worker. If one gets it twice, another will have to ask.
        self._send(number, packed(self._problem, x), with_problem=self._sent <= len(self._tasks))

    def _send(self, number: int, x: Any, with_problem: bool) -> None:
        self._sent += with_problem
        try:
            future = self._backend.submit(x, with_problem)
        except BrokenExecutor as error:
            (future := Future()).set_exception(error)
        self._tasks[number] = _Task(x, future)
        future.add_done_callback(self._bell.put)

    def wait(self) -> None:
        """Wait a moment for an outcome, and gather all that there are."""
        self._pace.back()
        with suppress(Empty):
            self._bell.get(timeout=_TICK)
            while True:
                self._bell.get_nowait()
        before = len(self.finished)
        self.gather()
        self._pace.leave(list(self.finished.values())[before:])
        for number, task in list(self._tasks.items()):
            if task.future.done():
                self._settle(number, task)
        if self._timeout is not None and not self._backend.stops_tasks:
            self._give_up_on_the_late(self._timeout)

    def gather(self) -> None:
        """Take what the workers have returned. It neither waits, nor raises, nor sends."""
        for number, task in list(self._tasks.items()):
            future = task.future
            if future.done() and not (future.cancelled() or future.exception()) and future.result():
                try:
                    self.finished[number] = future.result().open()
                except Exception as error:
                    self.finished[number] = Outcome.raised(error, time.monotonic() - task.since)
                del self._tasks[number]

    def _settle(self, number: int, task: _Task) -> None:
        """Deal with a task that has ended without an outcome."""
        try:
            if task.future.result() is None:
                self._send(number, task.x, with_problem=True)
        except BrokenExecutor as error:
            if self._tasks[number] is task:
                self._replace_executor(error)
        except CancelledError as error:
            raise RuntimeError("The executor cancelled an evaluation. Was it closed?") from error
        except Exception as error:  # Such as Dask's KilledWorker.
            self.finished[number] = Outcome.raised(error, time.monotonic() - task.since)
            del self._tasks[number]

    def _replace_executor(self, error: BrokenExecutor) -> None:
        """It does not say which design broke it, so all that were out are tried again."""
        if not (isinstance(self._backend, Borrowed) and self._backend.is_plain_processes()):
            raise error
        warnings.warn(
            "A worker died, which a ProcessPoolExecutor does not survive. The run goes on in "
            "local processes of its own.",
            RuntimeWarning,
            stacklevel=1,
        )
        self.gather()
        width = self._backend.width() or 1
        self._n, self._stuck = min(self._n or width, width), []
        self._backend = Local(self._problem, self._n, self._timeout)
        for number, task in list(self._tasks.items()):
            self._send(number, task.x, with_problem=True)

    def _give_up_on_the_late(self, timeout: float) -> None:
        now = time.monotonic()
        self._stuck = [task for task in self._stuck if not task.future.done()]
        for number, task in list(self._tasks.items()):
            running = task.future.running()
            self._shows_starts |= running
            if task.future.done():
                continue
            if self._shows_starts and not running:
                task.since = now
            elif now > task.since + timeout:
                self.finished[number] = Outcome.late(timeout)
                del self._tasks[number]
                if not task.future.cancel():
                    self._stuck.append(task)
        blocked = self._stuck and not (self._tasks or self.free())
        if blocked and now > self._stuck[-1].since + max(_PATIENCE, 10 * timeout):
            raise RuntimeError(
                "Each worker of the executor is held by an evaluation that passed the timeout, "
                "and it cannot stop them. Leave executor out, or use a Dask Client."
            )

    def close(self) -> None:
        for task in self._tasks.values():
            task.future.cancel()
        self._backend.close()
