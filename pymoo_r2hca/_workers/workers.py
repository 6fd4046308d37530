"""Keeping track of the designs that workers have, until each has an `Outcome`."""

import threading
import time
import warnings
from concurrent.futures import BrokenExecutor, Future
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from itertools import count
from math import inf

from pymoo.core.problem import Problem

from pymoo_r2hca._workers.backends import Local, backend_for
from pymoo_r2hca._workers.pickling import map_outputs, received
from pymoo_r2hca._workers.simulation import (
    Evaluation,
    Job,
    Outcome,
    late,
    packed,
    raised,
    without_runner,
)

_ANY = -1  # This is the slot of a task that has not been sent, if any slot will do.
_MEMORY = 0.05  # This is the weight of the latest value in a running mean.
_TICK = 0.05  # The clocks are looked at with these seconds in between.
_PATIENCE = 60  # A run waits these seconds, or ten timeouts if longer, when every worker is stuck.


@dataclass(eq=False)
class _Task:
    key: int
    x: object
    number: int
    slot: int = _ANY
    future: Future = field(default_factory=Future)  # Sending the task replaces this one.
    probe: Future | None = None  # See `Borrowed.submit`.
    began: float = inf  # When an executor was seen to start it, if there is a timeout to keep.


class Workers:
    """Evaluates designs. Outcomes gather in `finished`, by key, until the caller removes them.

    A task holds a *slot* while the backend has it. A few *spare* tasks wait here, so that a worker
    that comes free while the caller is busy has its next design at once.
    """

    def __init__(
        self, problem: Problem, executor: object, n_workers: int | None, timeout: float | None
    ) -> None:
        self._problem = without_runner(problem)
        self._timeout = timeout
        self._backend = backend_for(self._problem, executor, n_workers, timeout)
        self._n_workers = n_workers or inf
        self._width = self._backend.width()
        self._tasks: list[_Task] = []  # These have no outcome yet.
        self._waiting: list[_Task] = []
        self._slots: dict[int, _Task] = {}
        self._stuck: list[_Task] = []  # They passed the timeout, but still hold their slots.
        self._supplied: set[int] = set()  # The problem has been sent with a task in these slots.
        self._lock = threading.RLock()  # The backend's threads send spare tasks.
        self._bell = threading.Event()  # It is set when a task ends.
        self._n_missed = 0.0  # How many tasks end between two calls of `wait`, on average.
        self._shows_starts = False  # Whether the executor's futures ever say that they are running.
        self.finished: dict[int, Outcome] = {}
        self.resting: set[int] = set()  # These slots get only tasks that ask for them.
        self.to_renew: set[int] = set()  # These get a new worker before their next task.

    def n_out(self) -> int:
        """Count the designs that were submitted, and whose outcomes the caller has not removed."""
        return len(self._tasks) + len(self.finished)

    def free(self) -> int:
        """Return how many more designs should be submitted now."""
        capacity = self._capacity()
        # Spares are few, since they are chosen without the latest results.
        spares = 0 if self.resting else min(4 * self._n_missed, capacity / 8)
        return max(int(capacity + spares) - len(self._tasks), 0)

    def _capacity(self) -> float:
        """Return how many tasks may be with the backend, apart from those that are stuck."""
        n = self._n_workers
        # With more than an executor's free workers, a task might seem to run while it waits.
        if n == inf or not self._backend.stops_tasks:
            n = min(n, self._width - len(self._stuck))
        return n - len(self.resting.difference(self._slots))

    def submit(self, key: int, x: object, number: int, slot: int = _ANY) -> None:
        """Have the design evaluated, in the given slot or else in the first that is free."""
        task = _Task(key, packed(self._problem, x), number, slot)
        with self._lock:
            self._tasks.append(task)
            self._waiting.insert(len(self._waiting) if slot == _ANY else 0, task)
        with suppress(BrokenExecutor):  # `wait` deals with that.
            self._send_waiting()

    def recall(self) -> None:
        """Forget the tasks that no worker has yet."""
        with self._lock:
            while self._waiting:
                self._tasks.remove(self._waiting.pop())

    def _send_waiting(self) -> None:
        with self._lock:
            while task := next(filter(self._can_send, self._waiting), None):
                self._send(task)

    def _can_send(self, task: _Task) -> bool:
        if task.slot != _ANY:
            return task.slot not in self._slots
        return len(self._slots) - len(self._stuck) < self._capacity()

    def _send(self, task: _Task) -> None:
        slot = task.slot
        if slot == _ANY:
            slot = next(it for it in count() if it not in self._slots and it not in self.resting)
        job = Job(task.x, Evaluation(task.number, slot), slot in self.to_renew)
        task.future, task.probe = self._backend.submit(job, job.renew or slot not in self._supplied)
        task.slot = slot
        task.began = inf
        self._slots[slot] = task
        self._waiting.remove(task)
        self._supplied.add(slot)
        self.to_renew.discard(slot)
        task.future.add_done_callback(partial(self._on_done, task))

    def _on_done(self, task: _Task, future: Future) -> None:
        """Give the task's slot to a spare, and wake the caller. This may run in any thread."""
        with suppress(Exception):  # `wait` meets any error again, and deals with it.
            if self._waiting and _has_outcome(future):
                self._release(task)
                self._send_waiting()
        self._bell.set()

    def _release(self, task: _Task) -> None:
        """Free the task's slot, unless another task has it already."""
        with self._lock:
            if self._slots.get(task.slot) is task:
                del self._slots[task.slot]
            if task in self._stuck:
                self._stuck.remove(task)

    def wait(self) -> None:
        """Wait a moment for an outcome, and gather all that there are."""
        self._width = self._backend.width()
        n_missed = self.gather()
        try:
            self._send_waiting()
            self._bell.wait(0 if n_missed else _TICK)
            self._bell.clear()
            if self.gather() or n_missed:
                self._n_missed += _MEMORY * (n_missed - self._n_missed)
            for task in self._ended():
                self._settle(task)
        except BrokenExecutor as error:
            self._replace_executor(error)
        if self._timeout and not self._backend.stops_tasks:
            self._give_up_on_the_late(self._timeout)

    def _ended(self) -> list[_Task]:
        return [task for task in self._tasks if task.future.done()]

    def gather(self) -> int:
        """Take the outcomes that workers have returned, without waiting, and return how many."""
        before = len(self.finished)
        for task in self._ended():
            if _has_outcome(task.future):
                self._release(task)
                self._finish(task, task.future.result())
        return len(self.finished) - before

    def _finish(self, task: _Task, outcome: Outcome) -> None:
        out = map_outputs(received, outcome.out)
        evaluation = Evaluation(task.number, task.slot)
        self.finished[task.key] = outcome._replace(out=out, evaluation=evaluation)
        self._tasks.remove(task)

    def _settle(self, task: _Task) -> None:
        """Deal with a task that has ended without an outcome."""
        if task.future.cancelled():
            raise RuntimeError("The executor cancelled an evaluation. Was it closed?")
        error = task.future.exception()
        if isinstance(error, BrokenExecutor | KeyboardInterrupt):
            raise error
        if error:  # The worker may be unable to load the problem, or Dask may have lost the worker.
            self._release(task)
            self._finish(task, raised(error))
        elif task.future.result() is None:  # The worker lacked the problem.
            with self._lock:
                self._supplied.discard(task.slot)
                self._waiting.append(task)
                self._send(task)

    def _replace_executor(self, error: BrokenExecutor) -> None:
        """Go on in local processes. No design is known to be the cause, so all are tried again."""
        if not self._backend.is_replaceable:
            raise error
        warnings.warn(
            "A worker died, which a ProcessPoolExecutor does not survive. The run goes on in "
            "local processes of its own.",
            RuntimeWarning,
            stacklevel=1,
        )
        with self._lock:
            self.gather()
            self._n_workers = int(min(self._n_workers, self._width))
            self._backend = Local(self._problem, self._n_workers, self._timeout)
            self._tasks = [_Task(it.key, it.x, it.number) for it in self._tasks]
            self._waiting = self._tasks.copy()
            self._slots.clear()
            self._stuck.clear()
            self.resting.clear()

    def _give_up_on_the_late(self, timeout: float) -> None:
        """Keep the timeout for an executor, which cannot stop an evaluation."""
        now = time.monotonic()
        with self._lock:
            for task in list(self._slots.values()):
                if task in self._stuck:
                    if task.future.done():
                        self._release(task)
                elif task.began == inf and self._has_started(task):
                    task.began = now
                elif now > task.began + timeout and not task.future.done():
                    self._finish(task, late(timeout))
                    self._stuck.append(task)
            n_places = self._width if self._width < inf else self._n_workers
            blocked = len(self._stuck) >= n_places and all(it.began == inf for it in self._tasks)
            if blocked and now > self._stuck[-1].began + max(_PATIENCE, 10 * timeout):
                raise RuntimeError(
                    "Each worker of the executor is held by an evaluation that passed the timeout, "
                    "and it cannot stop them. Leave executor out, or use a Dask Client."
                )

    def _has_started(self, task: _Task) -> bool:
        """Return whether an executor has begun the task, as far as its futures show that."""
        running = task.future.running()
        self._shows_starts |= running
        if task.probe is None:
            return running
        return task.probe.done() and (running or not self._shows_starts)

    def close(self) -> None:
        """End the evaluations that can be ended, and any processes that were started for them."""
        self.recall()
        for task in self._tasks:
            task.future.cancel()
        self._backend.close()


def _has_outcome(future: Future) -> bool:
    """Return whether a future that is done holds an `Outcome`."""
    return not (future.cancelled() or future.exception() or future.result() is None)
