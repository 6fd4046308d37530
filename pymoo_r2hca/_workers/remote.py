"""What runs in an executor's workers. Each keeps the problem, so that it is sent only once."""

import threading
import time
from functools import partial
from typing import Any, NamedTuple

from pymoo_r2hca._workers.simulation import Evaluation, Outcome, simulate

_MOST_KEPT = 8  # problems. Most executors cannot be told that a run is over.
_lock = threading.Lock()
_kept: dict[str, "_Desk"] = {}


class LazyPickle:
    """Travels by cloudpickle, if it travels at all, and stays shut until it is needed."""

    def __init__(self, value: Any) -> None:
        self._value, self._bytes = value, b""

    def __getstate__(self) -> dict[str, Any]:
        import cloudpickle

        self._bytes = self._bytes or cloudpickle.dumps(self._value)
        return {"_value": None, "_bytes": self._bytes}

    def open(self) -> Any:
        if self._value is None:
            import cloudpickle

            return cloudpickle.loads(self._bytes)
        return self._value


class Job(NamedTuple):
    x: LazyPickle
    evaluation: Evaluation
    renew: bool  # Whether to replace the worker first, as far as that can be done.


def pickled_simulation(problem: Any) -> bytes:
    import cloudpickle

    return cloudpickle.dumps(partial(simulate, problem))


class Guarded:
    """Evaluates in a process of its own, so that neither a hang nor a crash can spread."""

    def __init__(
        self, simulation: bytes, timeout: float | None, environment: dict[str, str] | None = None
    ) -> None:
        from pymoo_r2hca._workers.processes import Process

        self._process, self._timeout = Process(simulation, environment), timeout

    def __call__(self, job: Job) -> LazyPickle:
        from pymoo_r2hca._workers.processes import Died

        if job.renew:
            self._process.stop()
        start = time.perf_counter()
        try:
            return LazyPickle(self._process.call(self._timeout, job.x.open(), job.evaluation))
        except TimeoutError:
            return LazyPickle(Outcome.late(self._timeout or 0))
        except Died as error:
            return LazyPickle(Outcome({}, time.perf_counter() - start, str(error)))

    def close(self) -> None:
        self._process.close()


class _Desk:
    def __init__(self, problem: LazyPickle) -> None:
        self.problem = problem.open()
        self.guards: dict[int, Guarded] = {}  # by thread

    def close(self) -> None:
        for guard in self.guards.values():
            guard.close()


def _desk(run: str, problem: LazyPickle | None) -> _Desk | None:
    with _lock:
        if run in _kept:
            _kept[run] = _kept.pop(run)  # Now the latest.
        elif problem is not None:
            _kept[run] = _Desk(problem)
        if len(_kept) > _MOST_KEPT:
            _kept.pop(next(iter(_kept))).close()
        return _kept.get(run)


def prepare(run: str, problem: LazyPickle | None) -> None:
    """When this returns, a worker has started, has loaded the problem, and is free."""
    _desk(run, problem)


def work(
    run: str, problem: LazyPickle | None, job: Job, timeout: float | None
) -> LazyPickle | None:
    """The outcome, or None if this worker has yet to be sent the run's problem."""
    if (desk := _desk(run, problem)) is None:
        return None
    if timeout is None:
        if job.renew and problem is not None:
            desk.problem = problem.open()
        return LazyPickle(simulate(desk.problem, job.x.open(), job.evaluation))
    if (thread := threading.get_ident()) not in desk.guards:
        with _lock:
            desk.guards[thread] = Guarded(pickled_simulation(desk.problem), timeout)
    return desk.guards[thread](job)


def forget(run: str) -> None:
    with _lock:
        if run in _kept:
            _kept.pop(run).close()
