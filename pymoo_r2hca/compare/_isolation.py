"""Keeping one run's state from the next."""

import copy
import random
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from types import FunctionType, ModuleType
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from pymoo_r2hca.problems._real_world import start_run


@contextmanager
def isolated(problem: Any, seed: int) -> Iterator[Any]:
    """A copy of the problem, one thread, and seeded global generators, which users' code uses."""
    # A pool is shared, because copying would detach it.
    runner = getattr(problem, "elementwise_runner", None)
    with suppress(Exception):  # It holds a lock, a library or a connection, so runs must share it.
        if not _spoilt_by_copying(problem, {id(runner)}):
            problem = copy.deepcopy(problem, {id(runner): runner})
    start_run(problem, seed)
    states = np.random.get_state(), random.getstate()
    np.random.seed(seed)
    random.seed(seed)
    try:
        with threadpool_limits(1):
            yield problem
    finally:
        np.random.set_state(states[0])
        random.setstate(states[1])


def _spoilt_by_copying(value: Any, seen: set[int]) -> bool:
    """Whether some part leaves attributes out of its copies, or frees a resource when one goes."""
    if id(value) in seen or isinstance(value, type | FunctionType | ModuleType):
        return False
    seen.add(id(value))
    if isinstance(value, list | tuple | dict):
        parts = value.values() if isinstance(value, dict) else value
        return any(_spoilt_by_copying(part, seen) for part in parts)
    if hasattr(type(value), "__del__"):
        return True
    own = getattr(value, "__dict__", {})
    # With a `__setstate__` of its own, it may be trusted to restore what it left out.
    kept = value.__getstate__() if own and not hasattr(value, "__setstate__") else own
    return any(
        (isinstance(kept, dict) and kept.get(name) is None) or _spoilt_by_copying(part, seen)
        for name, part in own.items()
        if part is not None
    )
