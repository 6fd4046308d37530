"""Keeping imports and compilation out of run times, whoever's the algorithm is."""

import copy
import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from threading import get_ident
from typing import Any

import numpy as np
from numba.core import event
from pymoo.core.callback import Callback
from pymoo.core.evaluator import Evaluator
from pymoo.core.problem import Problem

from pymoo_r2hca.compare._isolation import isolated

_STEPS = 4


def rehearse(algorithm: Any, problem: Any, pop_size: int) -> None:
    """Take a copy of the algorithm through its first steps, at no cost in evaluations."""
    # The run itself will report whatever is wrong.
    with suppress(Exception, SystemExit), warnings.catch_warnings(), isolated(problem, 0) as own:
        warnings.simplefilter("ignore")
        quiet = {"callback": Callback(), "evaluator": Evaluator(), "save_history": False}
        algorithm = copy.deepcopy(algorithm)
        algorithm.setup(_Dummy(own, pop_size), termination=("n_gen", _STEPS), seed=0, **quiet)
        for _ in range(_STEPS):
            algorithm.next()


class _Dummy(Problem):
    """Random values in many small fronts, on which even exact hypervolume selection is quick."""

    def __init__(self, real: Any, pop_size: int) -> None:
        self._real, self._size, self._rng = real, pop_size, np.random.default_rng(0)
        self._n_best = min(2 * real.n_obj, pop_size // 2)  # Some code skips a tiny first front.
        super().__init__()
        for name in ("n_var", "n_obj", "n_ieq_constr", "n_eq_constr", "xl", "xu", "vtype", "data"):
            setattr(self, name, getattr(real, name))

    def __getattr__(self, name: str) -> Any:
        """Operators may read the real problem's attributes."""
        return getattr(None if name.startswith("__") else vars(self).get("_real"), name)

    def _evaluate(self, X: Any, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        F = self._rng.random((len(X), self.n_obj))
        level = self._rng.integers(1, 2 + self._size // 2, size=(len(X), 1))
        level[: self._n_best], self._n_best = 0, 0
        out["F"] = F / np.linalg.norm(F, axis=1, keepdims=True) + level
        out["G"], out["H"] = (np.zeros((len(X), n)) for n in (self.n_ieq_constr, self.n_eq_constr))


class Stopwatch(event.Listener):
    """It stands still while Numba compiles or loads, as it may for a problem or late in a run."""

    def __init__(self) -> None:
        self._thread, self._depth = get_ident(), 0
        self._seconds, self._since = 0.0, time.perf_counter()

    def on_start(self, started: Any = None) -> None:
        if get_ident() == self._thread:
            self._seconds += 0 if self._depth else time.perf_counter() - self._since
            self._depth += 1

    def on_end(self, ended: Any = None) -> None:
        if get_ident() == self._thread:
            self._depth, self._since = self._depth - 1, time.perf_counter()

    @contextmanager
    def paused(self) -> Iterator[float]:
        self.on_start()
        yield self._seconds
        self.on_end()

    @classmethod
    def started(cls) -> Any:
        return event.install_listener("numba:compiler_lock", cls())
