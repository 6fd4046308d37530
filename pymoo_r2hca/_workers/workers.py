"""Keeping track of the designs that are out: whatever becomes of each ends as an `Outcome`."""

import threading
import time
import warnings
from bisect import bisect_left, insort
from collections import deque
from concurrent.futures import BrokenExecutor, CancelledError, Future
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from math import inf
from queue import Empty, SimpleQueue
from typing import Any

from pymoo_r2hca._workers.backends import Borrowed, Local, backend_for
from pymoo_r2hca._workers.designs import packed
from pymoo_r2hca._workers.remote import Job, LazyPickle
from pymoo_r2hca._workers.simulation import Evaluation, Outcome, without_runner

_MEMORY = 0.05  # the weight of the latest value in a running mean
_TICK = 0.05  # seconds between looks at the clocks
_PATIENCE = 60  # seconds, or ten timeouts if longer, for an executor whose every worker is stuck


@dataclass(eq=False)
class _Task:
    x: Any
    number: int
    slot: int | None  # Until it is sent, None means that any will do.
    future: Any = None
    turn: Future | None = None  # What the backend's `announce` gave.
    since: float = 0.0
    started: bool = False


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
    """Outcomes gather in `finished`, by the designs' ids, until the caller removes them.

    A task holds a *slot* while the backend has it. A spare one waits here, and is sent by whichever
    thread first sees a slot come free.
    """

    def __init__(
        self, problem: Any, executor: Any, n_workers: int | None, timeout: float | None
    ) -> None:
        self._problem, self._n, self._timeout = without_runner(problem), n_workers, timeout
        self._backend = backend_for(self._problem, executor, n_workers, timeout)
        self._tasks: dict[int, _Task] = {}
        self._waiting: list[_Task] = []
        self._slots: dict[int, _Task] = {}
        self._idle: list[int] = []  # It is sorted.
        self._stuck: list[_Task] = []  # They were given up, but still hold a worker and a slot.
        self._ended: deque[_Task] = deque()  # Their slots are free, but not yet marked so.
        self._lock = threading.RLock()
        self._bell: SimpleQueue[Future] = SimpleQueue()
        self._capacity = self._n_problems_sent = 0
        self._shows_starts = False
        self._pace = _Pace()
        self.finished: dict[int, Outcome] = {}
        self.resting: set[int] = set()  # These slots get only tasks that ask for them.
        self.to_renew: set[int] = set()  # These get a new worker before their next task.

    def n_out(self) -> int:
        """The designs that have been submitted, and whose outcomes the caller has not removed."""
        return len(self._tasks) + len(self.finished)

    def free(self) -> int:
        """How many more designs should be submitted now."""
        width = (self._backend.width() or inf) - len(self._stuck)
        n = self._n or width
        if not self._backend.stops_tasks:  # One that waits behind a stuck task may seem to run.
            n = min(n, width)
        self._capacity = int(n)
        spares = 0 if self.resting else self._pace.spares(n)
        return max(self._capacity + spares - self._n_resting() - len(self._tasks), 0)

    def _n_resting(self) -> int:
        return sum(slot not in self._slots for slot in self.resting)

    def submit(self, key: int, x: Any, number: int, slot: int | None = None) -> None:
        self._tasks[key] = task = _Task(packed(self._problem, x), number, slot)
        with self._lock:
            if not self._waiting and self._can_send(task):  # No other thread need take part.
                self._start(task)
            else:
                self._waiting.insert(len(self._waiting) if slot is None else 0, task)
                self._send_waiting()

    def recall(self) -> None:
        """Forget the tasks that no worker has yet."""
        with self._lock:
            self._tasks = {key: it for key, it in self._tasks.items() if it not in self._waiting}
            self._waiting.clear()

    def _send_waiting(self) -> None:
        with self._lock:
            while self._ended:
                self._release(self._ended.popleft())
            # At most one task asks for its slot, and it is first.
            while sendable := next(filter(self._can_send, self._waiting[:2]), None):
                self._start(sendable)

    def _start(self, task: _Task) -> None:
        if task.slot is None:
            unused = len(self._slots) + len(self._idle)
            task.slot = next((it for it in self._idle if it not in self.resting), unused)
        # Once for each worker. If one gets it twice, another will have to ask.
        self._send(task, with_problem=self._n_problems_sent <= len(self._slots))

    def _can_send(self, task: _Task) -> bool:
        if task.slot is not None:
            return task.slot not in self._slots
        unavailable = len(self._slots) + self._n_resting()
        return unavailable - len(self._stuck) < self._capacity

    def _send(self, task: _Task, with_problem: bool) -> None:
        assert task.slot is not None
        self._n_problems_sent += with_problem
        evaluation = Evaluation(task.number, task.slot)
        job = Job(LazyPickle(task.x), evaluation, task.slot in self.to_renew)
        task.since, task.started = time.monotonic(), False
        try:
            task.turn = self._backend.announce(with_problem) if self._timeout else None
            task.future = self._backend.submit(job, with_problem)
        except BrokenExecutor as error:
            task.future = Future()
            task.future.set_exception(error)
        self.to_renew.discard(task.slot)
        if self._idle[(i := bisect_left(self._idle, task.slot)) : i + 1] == [task.slot]:
            del self._idle[i]
        self._slots[task.slot] = task
        if task in self._waiting[:2]:
            self._waiting.remove(task)
        task.future.add_done_callback(partial(self._on_done, task))

    def _on_done(self, task: _Task, future: Future) -> None:
        if _has_outcome(future):
            self._ended.append(task)
            with suppress(Exception):  # This may be any thread. The caller will try again.
                if self._waiting:
                    self._send_waiting()
        self._bell.put(future)

    def _release(self, task: _Task) -> None:
        with self._lock:
            if task.slot is not None and self._slots.get(task.slot) is task:
                del self._slots[task.slot]
                insort(self._idle, task.slot)

    def _sent(self) -> list[tuple[int, _Task]]:
        return [(key, task) for key, task in self._tasks.items() if task.future is not None]

    def wait(self) -> None:
        """Wait a moment for an outcome, and gather all that there are."""
        self._pace.back()
        self._send_waiting()
        with suppress(Empty):
            self._bell.get(timeout=_TICK)
            while True:
                self._bell.get_nowait()
        before = len(self.finished)
        self.gather()
        self._pace.leave(list(self.finished.values())[before:])
        for key, task in self._sent():
            if task.future is not None and task.future.done():
                self._settle(key, task)
        if self._timeout is not None and not self._backend.stops_tasks:
            self._give_up_on_the_late(self._timeout)

    def gather(self) -> None:
        """Take what the workers have returned. It neither waits, nor raises, nor sends."""
        for key, task in self._sent():
            if task.future.done() and _has_outcome(task.future):
                try:
                    outcome = task.future.result().open()
                except Exception as error:
                    outcome = Outcome.raised(error, time.monotonic() - task.since)
                self._finish(key, outcome)
                self._release(task)

    def _finish(self, key: int, outcome: Outcome) -> None:
        task = self._tasks[key]
        self.finished[key] = outcome._replace(evaluation=Evaluation(task.number, task.slot or 0))
        del self._tasks[key]

    def _settle(self, key: int, task: _Task) -> None:
        """Deal with a task that has ended without an outcome."""
        try:
            if task.future.result() is None:
                with self._lock:
                    self._send(task, with_problem=True)
        except BrokenExecutor as error:
            self._replace_executor(error)
        except CancelledError as error:
            raise RuntimeError("The executor cancelled an evaluation. Was it closed?") from error
        except Exception as error:  # Such as Dask's KilledWorker.
            self._finish(key, Outcome.raised(error, time.monotonic() - task.since))
            self._release(task)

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
        with self._lock:
            self.gather()
            width = self._backend.width() or 1
            self._capacity = self._n = min(self._n or width, width)
            self._backend = Local(self._problem, self._n, self._timeout)
            self._waiting, self._slots, self._stuck = list(self._tasks.values()), {}, []
            self._idle, self.resting = [], set()
            for task in self._waiting:
                task.slot = task.future = None

    def _give_up_on_the_late(self, timeout: float) -> None:
        now = time.monotonic()
        with self._lock:
            for task in [task for task in self._stuck if task.future.done()]:
                self._stuck.remove(task)
                self._release(task)
            for key, task in self._sent():
                if not task.started:
                    task.since, task.started = now, self._has_started(task)
                elif now > task.since + timeout and not task.future.done():
                    self._finish(key, Outcome.late(timeout))
                    self._stuck.append(task)
        full = len(self._stuck) >= (self._backend.width() or self._n or inf)
        blocked = full and not any(task.started for task in self._tasks.values())
        if blocked and now > self._stuck[-1].since + max(_PATIENCE, 10 * timeout):
            raise RuntimeError(
                "Each worker of the executor is held by an evaluation that passed the timeout, "
                "and it cannot stop them. Leave executor out, or use a Dask Client."
            )

    def _has_started(self, task: _Task) -> bool:
        self._shows_starts |= (running := task.future.running())
        return running if task.turn is None else task.turn.done() and running >= self._shows_starts

    def close(self) -> None:
        self.recall()
        for _, task in self._sent():
            task.future.cancel()
        self._backend.close()


def _has_outcome(future: Future) -> bool:
    return not (future.cancelled() or future.exception()) and future.result() is not None
