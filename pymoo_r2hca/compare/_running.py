"""Making one run of a study, within its budget and with compilation kept out of its time."""

import copy
import sys
import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from math import ceil
from numbers import Integral
from threading import get_ident
from uuid import uuid4

import numpy as np
from numba.core import event
from pymoo.algorithms.base.genetic import GeneticAlgorithm
from pymoo.algorithms.moo.rvea import RVEA
from pymoo.core.algorithm import Algorithm
from pymoo.core.callback import Callback
from pymoo.core.evaluator import Evaluator
from pymoo.core.individual import Individual
from pymoo.core.population import Population
from pymoo.core.problem import Problem

from pymoo_r2hca._indicators.front_kernels import non_dominated
from pymoo_r2hca._log.entries import Codec, as_text
from pymoo_r2hca._problem.named import NamedProblem, schema_of, space_for
from pymoo_r2hca._pymoo.adapter import EngineAlgorithm
from pymoo_r2hca.compare._stand_ins import MadeUpValues, RealValuedView, isolated, view_for
from pymoo_r2hca.compare._store import Run, short_hash

_CHECKPOINTS = 10
_REHEARSED_STEPS = 4
_MOST_IDLE_STEPS = 1000
_SAMPLE = 50  # members of the first population, and of the result, that are kept for checks
_warmed_up: set[str] = set()


@dataclass
class Pair:
    """One algorithm on one problem. A worker gets a copy, and calls one of its methods."""

    algorithm: Algorithm
    problem: Problem
    n_eval: int
    scored: str
    token: str = field(default_factory=lambda: uuid4().hex)

    @property
    def pop_size(self) -> int:
        size = getattr(self.algorithm, "pop_size", None)
        return int(size) if isinstance(size, Integral) else 100

    def warm_up(self) -> None:
        """Get imports and compilation out of the way, once in each process."""
        if self.token not in _warmed_up:
            _warmed_up.add(self.token)
            self._rehearse()

    def rehearsal(self) -> str:
        """Return a digest of how the algorithm behaves, or "" if a seed does not repeat that."""
        first, second = self._rehearse(), self._rehearse()
        return first if first == second else ""

    def _rehearse(self) -> str:
        """Take a few steps on made-up values, and return a digest of the designs that were bred."""
        view = view_for(self.algorithm, self.problem)
        # The run itself will report whatever is wrong.
        with suppress(Exception, SystemExit), warnings.catch_warnings(), isolated(view, 0) as own:
            warnings.simplefilter("ignore")
            problem, algorithm = MadeUpValues(own, self.pop_size), copy.deepcopy(self.algorithm)
            quiet = {"callback": Callback(), "evaluator": Evaluator(), "save_history": False}
            algorithm.setup(problem, termination=("n_gen", _REHEARSED_STEPS), seed=0, **quiet)
            for _ in range(_REHEARSED_STEPS):
                algorithm.next()
            X = space_for(own, problem.designs[0]).encode(problem.designs)
            return short_hash(X.astype("<f4").tobytes().hex())  # Processors' last digits differ.
        return ""

    def run(self, seed: int) -> Run:
        with isolated(self.problem, seed) as problem:
            algorithm = copy.deepcopy(self.algorithm)
            view, watch = view_for(algorithm, problem), _Stopwatch()
            checkpoints, first = [], list[Individual]()
            with event.install_listener("numba:compiler_lock", watch):
                algorithm.setup(view, termination=self._limit(), seed=seed, verbose=False)
                for _ in self._steps(algorithm):
                    with watch.paused() as seconds:
                        members, F = self._scorable(algorithm)
                        first = first or copy.deepcopy(list(algorithm.pop[:_SAMPLE]))
                        checkpoints.append((algorithm.evaluator.n_eval, seconds, F))
        if not checkpoints:
            raise ValueError(f"The algorithm's first step takes more than n_eval={self.n_eval}.")
        counts, times, fronts = zip(*checkpoints, strict=True)
        X = _storable(_designs(view, members), problem)
        run = Run(np.array(counts), np.array(times), list(fronts), X, _versions(algorithm, problem))
        with suppress(TypeError, ValueError):  # Some designs have no JSON.
            run.sample = _sample(view, problem, first + members[:_SAMPLE])
        return run

    def _limit(self) -> tuple[str, int]:
        if isinstance(self.algorithm, RVEA):
            # It turns evaluations into generations but forgets the first, and would stop one short.
            left = max(self.n_eval - self.algorithm.pop_size, 0)
            return "n_gen", 1 + ceil(left / self.algorithm.n_offsprings)
        return "n_eval", self.n_eval

    def _steps(self, algorithm: Algorithm) -> Iterator[None]:
        """Run the algorithm, and yield at each checkpoint. None is beyond the budget.

        pymoo's algorithms finish their last generation, so that is made smaller where it can be.
        Otherwise the run is scored as it stood one step earlier.
        """
        due = idle = spent = 0
        is_ours = isinstance(algorithm, EngineAlgorithm)
        while algorithm.has_next():
            if isinstance(algorithm, GeneticAlgorithm) and not is_ours:
                size = "n_offsprings" if algorithm.is_initialized else "pop_size"
                if (getattr(algorithm, size) or 0) > self.n_eval - spent:
                    setattr(algorithm, size, self.n_eval - spent)
            algorithm.next()
            step, spent = algorithm.evaluator.n_eval - spent, algorithm.evaluator.n_eval
            idle = 0 if step else idle + 1
            if idle > _MOST_IDLE_STEPS:
                raise RuntimeError(
                    "algorithm.evaluator counts no evaluations, so no budget can end it."
                )
            if spent > self.n_eval:
                return
            may_be_last = spent + step > self.n_eval or not algorithm.has_next()
            if spent * _CHECKPOINTS >= due * self.n_eval or may_be_last:
                yield
                due = spent * _CHECKPOINTS // self.n_eval + 1

    def _scorable(self, algorithm: Algorithm) -> tuple[list[Individual], np.ndarray]:
        """Return the feasible, finite, non-dominated individuals, and their objectives."""
        if self.scored == "population":
            pop = algorithm.pop
        elif algorithm.has_next():  # Somebody's `result` may not expect to be called yet.
            if isinstance(algorithm, EngineAlgorithm):  # Ours do this only after a generation.
                algorithm._set_optimum()
            pop = algorithm.opt
        else:
            res = algorithm.result()
            pop = res.opt
            if res.F is not None and (pop is None or not np.array_equal(pop.get("F"), res.F, True)):
                pop = Population.new(X=res.X, F=res.F)
        n_obj = self.problem.n_obj
        members = [] if pop is None else [it for it in pop if len(it.F) == n_obj and it.FEAS.all()]
        F = np.array([member.F for member in members], float).reshape(-1, n_obj)
        kept = np.flatnonzero(np.isfinite(F).all(axis=1))
        kept = kept[non_dominated(F[kept], repeats=self.scored == "result")]
        return [members[i] for i in kept], F[kept]


class _Stopwatch(event.Listener):
    """It stands still while Numba compiles or loads, as it may for a problem or late in a run."""

    def __init__(self) -> None:
        self._thread, self._depth = get_ident(), 0
        self._seconds, self._since = 0.0, time.perf_counter()

    def on_start(self, started: object = None) -> None:
        if get_ident() == self._thread:
            self._seconds += 0 if self._depth else time.perf_counter() - self._since
            self._depth += 1

    def on_end(self, ended: object = None) -> None:
        if get_ident() == self._thread:
            self._depth, self._since = self._depth - 1, time.perf_counter()

    @contextmanager
    def paused(self) -> Iterator[float]:
        self.on_start()
        yield self._seconds
        self.on_end()


def _designs(view: Problem, members: list[Individual]) -> list:
    designs = [member.X for member in members]
    is_encoded = isinstance(view, RealValuedView) and designs
    return view.designs(np.array(designs)) if is_encoded else designs


def _sample(view: Problem, problem: Problem, members: list[Individual]) -> dict[str, list]:
    """Return the members' designs and values, with constraints only if all members have them."""
    if isinstance(view, RealValuedView):  # Its own last constraint marks the failures.
        members = [it for it in members if not it.G[-1]]
    values = [np.hstack([it.F, it.G[: problem.n_ieq_constr], it.H]).tolist() for it in members]
    designs = map(Codec(schema_of(problem)).design_text, _designs(view, members))
    return {"designs": list(designs), "values": values}


def _storable(designs: list, problem: Problem) -> np.ndarray:
    """Return numbers if possible, or else a JSON text for each design. Nothing needs pickle."""
    if not designs:
        return np.empty((0, max(problem.n_var, 0)))
    if isinstance(problem, NamedProblem):  # As in a log, from which every option can be restored.
        return np.array(list(map(Codec(schema_of(problem)).design_text, designs)))
    with suppress(ValueError):  # Designs of different lengths.
        if np.array(designs).dtype.kind in "biuf":
            return np.array(designs)
    return np.array(list(map(as_text, designs)))


def _versions(*things: object) -> dict[str, str]:
    """Return those of the process that made the run, which may differ from the caller's."""
    homes = [type(thing).__module__.partition(".")[0] for thing in things]
    names = "pymoo_r2hca", "pymoo", "numpy", *homes
    found = {name: getattr(sys.modules.get(name), "__version__", None) for name in names}
    return {name: str(version) for name, version in found.items() if version}


def release_of(algorithm: Algorithm) -> str:
    """Name the releases of the packages that the algorithm and its survival come from."""
    kinds = [*type(algorithm).__mro__, *type(getattr(algorithm, "survival", None)).__mro__]
    homes = sorted({kind.__module__.partition(".")[0] for kind in kinds})
    versions = {home: getattr(sys.modules.get(home), "__version__", None) for home in homes}
    return ", ".join(f"{home} {version}" for home, version in versions.items() if version)
