"""Making one run."""

import copy
import json
import sys
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from math import ceil
from typing import Any

import numpy as np
from pymoo.algorithms.moo.rvea import RVEA
from pymoo.core.population import Population

from pymoo_r2hca._log.entries import Codec
from pymoo_r2hca._named.problem import NamedProblem
from pymoo_r2hca._named.schema import schema_of
from pymoo_r2hca._pymoo.adapter import current_optimum
from pymoo_r2hca.compare._isolation import isolated
from pymoo_r2hca.compare._recheck import N_DESIGNS, sample_of
from pymoo_r2hca.compare._records import Run
from pymoo_r2hca.compare._scoring import non_dominated
from pymoo_r2hca.compare._view import designs_of, view_for
from pymoo_r2hca.compare._warm_up import Stopwatch, rehearse

N_CHECKPOINTS = 10
_MOST_IDLE_STEPS = 1000
_warm: set[str] = set()


@dataclass(frozen=True)
class Task:
    algorithm: Any
    problem: Any
    n_eval: int
    seed: int
    pop_size: int
    scored: str
    kind: str  # Tasks of one kind share a warm-up.
    sample: bool

    def warm_up(self) -> None:
        if self.kind not in _warm:
            _warm.add(self.kind)
            rehearse(self.algorithm, view_for(self.algorithm, self.problem), self.pop_size)

    def __call__(self) -> Run:
        with isolated(self.problem, self.seed) as problem:
            algorithm = copy.deepcopy(self.algorithm)
            view = view_for(algorithm, problem)
            seen: list[tuple[int, float, np.ndarray]] = []
            with Stopwatch.started() as watch:
                algorithm.setup(view, termination=self._limit(), seed=self.seed, verbose=False)
                for _ in self._checkpoints(algorithm):
                    with watch.paused() as seconds:
                        members, F = self._scorable(self._points(algorithm))
                        if not seen:
                            first = designs_of(view, algorithm.pop[: N_DESIGNS // 2])
                        seen.append((algorithm.evaluator.n_eval, seconds, F))
        counts, times, fronts = zip(*seen, strict=True)
        last = designs_of(view, (members or algorithm.pop)[: N_DESIGNS // 2])
        return Run(
            np.array(counts),
            np.array(times),
            list(fronts),
            _storable(designs_of(view, members), problem),
            _versions(algorithm, problem),
            sample_of(self.problem, first + last) if self.sample else None,
        )

    def _limit(self) -> tuple[str, int]:
        if isinstance(self.algorithm, RVEA):
            # It turns evaluations into generations but forgets the first, and would stop one short.
            left = max(self.n_eval - self.algorithm.pop_size, 0)
            return "n_gen", 1 + ceil(left / self.algorithm.n_offsprings)
        return "n_eval", self.n_eval

    def _checkpoints(self, algorithm: Any) -> Iterator[None]:
        due, idle = 0, 0
        while algorithm.has_next():
            before = algorithm.evaluator.n_eval
            algorithm.next()
            spent = algorithm.evaluator.n_eval
            idle = idle + 1 if spent == before else 0
            if idle > _MOST_IDLE_STEPS:
                raise RuntimeError(
                    "algorithm.evaluator counts no evaluations, so no budget can end it."
                )
            if spent * N_CHECKPOINTS >= due * self.n_eval or not algorithm.has_next():
                yield
                due = spent * N_CHECKPOINTS // self.n_eval + 1

    def _points(self, algorithm: Any) -> Any:
        if self.scored == "population":
            return algorithm.pop
        if algorithm.has_next():  # Somebody's `result` may not expect to be called yet.
            return current_optimum(algorithm)
        res = algorithm.result()
        if res.F is None or (res.opt is not None and np.array_equal(res.opt.get("F"), res.F, True)):
            return res.opt
        return Population.new(X=res.X, F=res.F)

    def _scorable(self, pop: Any) -> tuple[list[Any], np.ndarray]:
        """The feasible, finite, non-dominated members, and their objectives."""
        n_obj = self.problem.n_obj
        members = [] if pop is None else [it for it in pop if len(it.F) == n_obj and it.FEAS.all()]
        F = np.array([member.F for member in members], dtype=float).reshape(-1, n_obj)
        kept = np.flatnonzero(np.isfinite(F).all(axis=1))
        kept = kept[non_dominated(F[kept], repeats=self.scored == "result")]
        return [members[i] for i in kept], F[kept]


def _storable(designs: list[Any], problem: Any) -> np.ndarray:
    """Numbers where possible, else one JSON text per design, so that nothing needs pickle."""
    if not designs:
        return np.empty((0, max(problem.n_var, 0)))
    if isinstance(problem, NamedProblem):  # As in a log, from which every option can be restored.
        return np.array(list(map(Codec(schema_of(problem)).design_text, designs)))
    with suppress(ValueError):  # Designs of different lengths.
        X = np.array(designs)
        if X.dtype.kind in "biuf":
            return X

    def plain(value: Any) -> Any:
        return value.tolist() if isinstance(value, np.ndarray | np.generic) else str(value)

    return np.array([json.dumps(design, default=plain, skipkeys=True) for design in designs])


def _versions(*things: Any) -> dict[str, str]:
    """Those of the process that made the run, which on a cluster may differ from the caller's."""
    homes = [type(thing).__module__.partition(".")[0] for thing in things]
    modules: Any = {
        name: sys.modules.get(name) for name in ("pymoo_r2hca", "pymoo", "numpy", *homes)
    }
    return {name: str(it.__version__) for name, it in modules.items() if hasattr(it, "__version__")}
