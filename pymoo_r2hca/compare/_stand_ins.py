"""The problems that a study's algorithms get in place of the user's own."""

import copy
import random
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from types import FunctionType, ModuleType
from typing import Any

import numpy as np
from pymoo.core.algorithm import Algorithm
from pymoo.core.mixed import MixedVariableSampling
from pymoo.core.problem import Problem
from threadpoolctl import threadpool_limits

from pymoo_r2hca._problem.named import NamedProblem, ruled_space, rules_of
from pymoo_r2hca._pymoo.adapter import EngineAlgorithm
from pymoo_r2hca._surrogate.candidates import evenly
from pymoo_r2hca.problems._benchmark import start_run

_FAILED = 1e100  # A failed design gets this violation, which is beyond any other.


@contextmanager
def isolated(problem: Problem, seed: int) -> Iterator[Problem]:
    """Yield a copy of the problem for one run, with one thread and seeded global generators."""
    runner = problem.elementwise_runner  # A pool is shared, because copying would detach it.
    with suppress(Exception):  # It holds a lock, a library or a connection, so runs must share it.
        if not _is_spoilt_by_copying(problem, {id(runner)}):
            problem = copy.deepcopy(problem, {id(runner): runner})
    start_run(problem, seed)
    numpy_state, python_state = np.random.get_state(), random.getstate()
    np.random.seed(seed)
    random.seed(seed)
    try:
        with threadpool_limits(1):
            yield problem
    finally:
        np.random.set_state(numpy_state)
        random.setstate(python_state)


def _is_spoilt_by_copying(value: object, seen: set[int]) -> bool:
    """Return whether some part leaves attributes out of copies, or frees a resource with them."""
    if id(value) in seen or isinstance(value, type | FunctionType | ModuleType):
        return False
    seen.add(id(value))
    if isinstance(value, list | tuple | dict):
        parts = value.values() if isinstance(value, dict) else value
        return any(_is_spoilt_by_copying(part, seen) for part in parts)
    own = getattr(value, "__dict__", {})
    # With a `__setstate__` of its own, it may be trusted to restore what it left out.
    kept = value.__getstate__() if own and not hasattr(value, "__setstate__") else own
    return hasattr(type(value), "__del__") or any(
        (isinstance(kept, dict) and kept.get(name) is None) or _is_spoilt_by_copying(part, seen)
        for name, part in own.items()
        if part is not None
    )


class RealValuedView(Problem):
    """A `NamedProblem` as a plain real-valued problem, for algorithms that do not know its rules.

    Each variable runs from 0 to 1: in logarithms for a `LogReal`, and in equal bins if discrete.
    A `Permutation` or a `Subset` has a random key for each item, and the keys' order decides.
    Designs are repaired as ours are. One that is not allowed costs no budget, as for us. It breaks
    a last constraint, and so does one that fails, since pymoo's algorithms cannot rank NaN.
    Where it misses a limit on a known output, that constraint says by how much, as it does for us.
    """

    def __init__(self, problem: NamedProblem) -> None:
        n_limits = problem.n_ieq_constr + 1
        self._problem = problem
        self._space = space = ruled_space(problem)
        super().__init__(space.width, problem.n_obj, n_limits, xl=0, xu=1, requires_kwargs=True)
        self._usual_F = np.zeros(problem.n_obj)  # Some algorithms take a scale from all members.

    def _rows(self, X: np.ndarray) -> np.ndarray:
        space: Any = self._space
        low, high = space.bounds
        rows = low + evenly(X.clip(0, 1), space.whole * (high - low)) * (high - low)
        return space.repair(np.where(space.in_tuples, X, rows.clip(low, high)))

    def designs(self, X: np.ndarray) -> list[dict[str, object]]:
        return self._space.decode(self._rows(X)).tolist()

    def _evaluate(self, X: np.ndarray, out: dict, algorithm: Algorithm = None, **_: object) -> None:
        rows = self._rows(X)
        violation = self._space.violation(rows)
        allowed = violation == 0
        F = np.full((len(X), self.n_obj), np.nan)
        G = np.zeros((len(X), self.n_ieq_constr))
        if allowed.any():
            designs = self._space.decode(rows[allowed])
            F[allowed], G[allowed, :-1] = self._problem.evaluate(designs, return_values_of="FG")
        if algorithm is not None:
            algorithm.evaluator.n_eval -= int((~allowed).sum())
        failed = ~np.isfinite(np.hstack([F, G])).all(axis=1)
        if not failed.all():
            self._usual_F = F[~failed][0]
        F[failed] = self._usual_F
        G[failed] = 0
        G[failed, -1] = np.where(allowed, _FAILED, violation.clip(max=_FAILED))[failed]
        out["F"], out["G"] = F, G


def view_for(algorithm: Algorithm, problem: Problem) -> Problem:
    """Return the problem in a form that this algorithm can take."""
    sampling = getattr(getattr(algorithm, "initialization", None), "sampling", None)
    if isinstance(algorithm, EngineAlgorithm) or not isinstance(problem, NamedProblem):
        return problem
    if not isinstance(sampling, MixedVariableSampling):
        return RealValuedView(problem)
    if rules_of(problem).steps or ruled_space(problem).tuples:
        raise ValueError(
            "pymoo's mixed-variable operators cannot take steps, a Permutation or a Subset. Give "
            "the algorithm its default operators, and it gets real variables from 0 to 1."
        )
    return problem


class MadeUpValues(Problem):
    """A problem's variables with random values, which keeps the designs that it is given.

    The values lie in many small fronts, on which even exact hypervolume selection is quick.
    """

    def __init__(self, real: Problem, pop_size: int) -> None:
        self._real = real
        self._size = pop_size
        self._rng = np.random.default_rng(0)
        self._n_best = min(2 * real.n_obj, pop_size // 2)  # Some code skips a tiny first front.
        self.designs: list[object] = []
        self._given: dict[str, np.ndarray] = {}  # A repeat gets the same, or it would seem noisy.
        super().__init__()
        for name in ("n_var", "n_obj", "n_ieq_constr", "n_eq_constr", "xl", "xu", "vtype", "data"):
            setattr(self, name, getattr(real, name))

    def __getattr__(self, name: str) -> Any:
        """Let operators read the real problem's attributes."""
        return getattr(None if name.startswith("__") else vars(self).get("_real"), name)

    def _evaluate(self, X: np.ndarray, out: dict, *args: object, **kwargs: object) -> None:
        self.designs += list(X)
        F = self._rng.random((len(X), self.n_obj))
        level = self._rng.integers(1, 2 + self._size // 2, size=(len(X), 1))
        level[: self._n_best] = 0
        self._n_best = 0
        F = F / np.linalg.norm(F, axis=1, keepdims=True) + level
        pairs = zip(map(repr, X.tolist()), F, strict=True)
        out["F"] = np.array([self._given.setdefault(key, values) for key, values in pairs])
        out["G"] = np.zeros((len(X), self.n_ieq_constr))
        out["H"] = np.zeros((len(X), self.n_eq_constr))
