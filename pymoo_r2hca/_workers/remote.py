"""What runs in an executor's workers. Each keeps the problem, so that it is sent only once."""

import threading
import time
from functools import partial
from typing import Any

from pymoo_r2hca._workers.simulation import Outcome, simulate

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


class Guarded:
    """Evaluates in `n` processes of its own, so that neither a hang nor a crash can spread."""

    def __init__(self, problem: Any, n: int, timeout: float | None) -> None:
        from pymoo_r2hca._workers.processes import Processes

        self._processes, self._timeout = Processes(n, partial(partial, simulate, problem)), timeout

    def __call__(self, x: Any) -> Outcome:
        from pymoo_r2hca._workers.processes import Died

        start = time.perf_counter()
        try:
            return self._processes.call(self._timeout, x)
        except TimeoutError:
            return Outcome.late(self._timeout or 0)
        except Died as error:
            return Outcome({}, time.perf_counter() - start, str(error))

    def close(self) -> None:
        self._processes.close()


class _Desk:
    def __init__(self, problem: Any) -> None:
        self.problem = problem
        self.guards: dict[int, Guarded] = {}  # by thread

    def close(self) -> None:
        for guard in self.guards.values():
            guard.close()


def work(
    run: str, problem: LazyPickle | None, x: LazyPickle, timeout: float | None
) -> LazyPickle | None:
    """The outcome, or None if this worker has yet to be sent the run's problem."""
    with _lock:
        if run in _kept:
            desk = _kept[run] = _kept.pop(run)  # Now the latest.
        elif problem is not None:
            desk = _kept[run] = _Desk(problem.open())
        else:
            return None
        if len(_kept) > _MOST_KEPT:
            _kept.pop(next(iter(_kept))).close()
        if timeout is not None and threading.get_ident() not in desk.guards:
            desk.guards[threading.get_ident()] = Guarded(desk.problem, 1, timeout)
    if timeout is None:
        return LazyPickle(simulate(desk.problem, x.open()))
    return LazyPickle(desk.guards[threading.get_ident()](x.open()))


def forget(run: str) -> None:
    with _lock:
        if run in _kept:
            _kept.pop(run).close()
