"""Making a study's runs within their budget, in this process, in others or on a Dask cluster."""

import copy
import sys
import time
import warnings
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import ExitStack, suppress
from dataclasses import dataclass, field
from functools import partial
from math import ceil
from numbers import Integral
from typing import Any, NamedTuple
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

from pymoo_r2hca._evaluations.record import objects
from pymoo_r2hca._indicators.front_kernels import non_dominated
from pymoo_r2hca._log.entries import Codec, as_text
from pymoo_r2hca._problem.named import NamedProblem, schema_of, space_for
from pymoo_r2hca._pymoo.adapter import EngineAlgorithm
from pymoo_r2hca._pymoo.evaluation import ArrayEvaluator
from pymoo_r2hca._pymoo.individuals import from_designs
from pymoo_r2hca._workers.backends import forget, work
from pymoo_r2hca._workers.pickling import Parcel
from pymoo_r2hca._workers.processes import Died, Process
from pymoo_r2hca.compare._stand_ins import MadeUpValues, RealValuedView, isolated, view_for
from pymoo_r2hca.compare._store import Failure, Run, short_hash

_CHECKPOINTS = 10
_REHEARSED_STEPS = 4
_MOST_IDLE_STEPS = 1000
_SAMPLE = 50  # So many members of the first population, and of the result, are kept for checks.
_MOST_REPEATS = 30  # Each design in a noisy result is evaluated again at most so many times.
_TO_COMPILE = 30  # A warm-up has so many seconds beyond the time limit.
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
            problem = MadeUpValues(own, self.pop_size)
            algorithm = copy.deepcopy(self.algorithm)
            quiet = {"callback": Callback(), "evaluator": Evaluator(), "save_history": False}
            algorithm.setup(problem, termination=("n_gen", _REHEARSED_STEPS), seed=0, **quiet)
            for _ in range(_REHEARSED_STEPS):
                algorithm.next()
            X = space_for(own, problem.designs[0]).encode(problem.designs)
            return short_hash(X.astype("<f4").tobytes().hex())  # Processors' last digits differ.
        return ""

    def run(self, seed: int) -> Run:
        """Make one run. Its times leave out scoring and compiling."""
        with isolated(self.problem, seed) as problem:
            algorithm = copy.deepcopy(self.algorithm)
            view = view_for(algorithm, problem)
            counts, times, fronts = [], [], []
            first: list[Individual] = []
            for seconds in _timed(self._checkpoints(algorithm, view, seed)):
                members, F = self._scorable(algorithm)
                first = first or copy.deepcopy(list(algorithm.pop[:_SAMPLE]))
                counts.append(algorithm.evaluator.n_eval)
                times.append(seconds)
                fronts.append(F)
            if not fronts:
                raise ValueError(
                    f"The algorithm's first step takes more than n_eval={self.n_eval}."
                )
            if self.scored == "result" and members and _is_noisy(view, members[0], F):
                n_repeats = min(max(self.n_eval // len(members), 1), _MOST_REPEATS)
                members, fronts[-1] = self._best(_measured_again(view, members, n_repeats))
        X = _storable(_designs(view, members), problem)
        homes = map(_package_of, [type(algorithm), type(problem)])
        versions = _versions(["pymoo_r2hca", "pymoo", "numpy", *homes])
        run = Run(np.array(counts), np.array(times), fronts, X, versions)
        with suppress(TypeError, ValueError):  # Some designs have no JSON.
            run.sample = _sample(view, problem, first + members[:_SAMPLE])
        return run

    def _limit(self) -> tuple[str, int]:
        if isinstance(self.algorithm, RVEA):
            # It turns evaluations into generations but forgets the first, and would stop one short.
            left = max(self.n_eval - self.algorithm.pop_size, 0)
            return "n_gen", 1 + ceil(left / self.algorithm.n_offsprings)
        return "n_eval", self.n_eval

    def _checkpoints(self, algorithm: Algorithm, problem: Problem, seed: int) -> Iterator[None]:
        """Run the algorithm, and yield at each checkpoint. None is beyond the budget.

        pymoo's algorithms finish their last generation, so that is made smaller where it can be.
        Otherwise the run is scored as it stood one step earlier.
        """
        algorithm.setup(problem, termination=self._limit(), seed=seed, verbose=False)
        due = idle = spent = 0
        is_ours = isinstance(algorithm, EngineAlgorithm)
        while algorithm.has_next():
            if isinstance(algorithm, GeneticAlgorithm) and not is_ours:
                size = "n_offsprings" if algorithm.is_initialized else "pop_size"
                if (getattr(algorithm, size) or 0) > self.n_eval - spent:
                    setattr(algorithm, size, self.n_eval - spent)
            algorithm.next()
            step = algorithm.evaluator.n_eval - spent
            spent += step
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
        return self._best(pop)

    def _best(self, pop: Population | None) -> tuple[list[Individual], np.ndarray]:
        n_obj = self.problem.n_obj
        members = [] if pop is None else [it for it in pop if len(it.F) == n_obj and it.FEAS.all()]
        F = np.array([member.F for member in members], float).reshape(-1, n_obj)
        kept = np.flatnonzero(np.isfinite(F).all(axis=1))
        kept = kept[non_dominated(F[kept], repeats=self.scored == "result")]
        return [members[i] for i in kept], F[kept]


def _measured_again(problem: Problem, members: list[Individual], n: int) -> Population:
    """Return the members' designs with the means of `n` new evaluations each."""
    X = objects([it.X for it in members])
    trials = [ArrayEvaluator().eval(problem, from_designs(X)) for _ in range(n)]
    means = {key: np.mean([it.get(key) for it in trials], axis=0) for key in "FGH"}
    return from_designs(X).set(**means)


def _is_noisy(problem: Problem, member: Individual, F: np.ndarray) -> bool:
    """Return whether a reported design gives other values when it is evaluated again.

    The scores would then reward an algorithm that reports lucky readings. F has the objectives of
    the whole result. If those are in tiny units, only a tinier difference counts as rounding.
    """
    again = _measured_again(problem, [member], 1)[0]
    rounding = 1e-8 * abs(F).max(axis=0).clip(max=1)
    G = again.G[: len(member.G)]  # A result that was made from X and F alone has none.
    return not (np.allclose(again.F, member.F, 1e-6, rounding) and np.allclose(G, member.G, 1e-6))


def _timed(steps: Iterator[None]) -> Iterator[float]:
    """Yield the seconds that the steps have taken so far, without Numba's compiling and loading.

    What the caller does between two steps is not counted either.
    """
    seconds = 0.0
    while True:
        compiling: list[float] = []
        start = time.perf_counter()
        with event.install_timer("numba:compiler_lock", compiling.append):
            is_over = next(steps, True)
        if is_over:
            return
        seconds += time.perf_counter() - start - sum(compiling)
        yield seconds


def _designs(view: Problem, members: list[Individual]) -> list:
    """Return the members' designs as the user's own problem takes them."""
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


def _package_of(kind: type) -> str:
    return kind.__module__.partition(".")[0]


def _versions(packages: list[str]) -> dict[str, str]:
    """Return the versions of those packages that this process has imported and that state one."""
    found = {name: getattr(sys.modules.get(name), "__version__", None) for name in packages}
    return {name: str(version) for name, version in found.items() if version}


def release_of(algorithm: Algorithm) -> str:
    """Name the releases of the packages that the algorithm and its survival come from."""
    kinds = type(algorithm).__mro__ + type(getattr(algorithm, "survival", None)).__mro__
    return ", ".join(map(" ".join, _versions(sorted(map(_package_of, kinds))).items()))


class Job(NamedTuple):
    """A piece of work for a worker, such as one run."""

    work: Callable[[], object]
    warm_up: Callable[[], object] = lambda: None  # It comes first, and its time does not count.


class Workers(NamedTuple):
    """Does jobs where the arguments of `compare` say. No disk need be shared."""

    n_jobs: int
    client: Any
    time_limit: float | None

    def are_elsewhere(self) -> bool:
        """Return whether jobs are done in other processes."""
        return self != (1, None, None)

    def outcomes(self, jobs: list[Job]) -> Generator[tuple[int, Any], None, None]:
        """Yield each job's position, and its result or a `Failure`, as it finishes."""
        if not self.are_elsewhere():
            for position, job in enumerate(jobs):
                _attempt(job.warm_up)
                yield position, _attempt(job.work)
            return
        run = uuid4().hex
        make_worker = partial(_Worker, self.time_limit)
        with ExitStack() as stack:
            if self.client is None:
                executor = stack.enter_context(ThreadPoolExecutor(self.n_jobs))  # They only wait.
                stack.callback(forget, run)
            else:
                executor = self.client.get_executor(pure=False)
                stack.callback(self.client.run, forget, run, on_error="ignore")
            positions = {}
            for position, job in enumerate(jobs):
                future = executor.submit(work, run, make_worker, False, Parcel(job))
                stack.callback(future.cancel)
                positions[future] = position
            for future in as_completed(positions):
                yield positions[future], _attempt(future.result)

    def do(self, job: Job) -> object:
        """Return the result of one job, or a `Failure`."""
        return dict(self.outcomes([job]))[0]


def _attempt(work: Callable[[], object]) -> object:
    """Return the work's result, or a `Failure` if it raises. Ctrl-C passes through."""
    try:
        return work()
    except (Exception, SystemExit) as error:
        return Failure.of(error)


def _open_and_attempt(work: Parcel) -> object:
    """Do a job's work in a worker process. Work that cannot be loaded gives a `Failure` too."""
    return _attempt(lambda: work.open()())


class _Worker(Process):
    """Does jobs in a process of its own, which contains a crash and can be stopped at a limit."""

    def __init__(self, time_limit: float | None) -> None:
        super().__init__(Parcel(_open_and_attempt).open)
        self._limit = time_limit

    def __call__(self, job: Job) -> object:
        with suppress(TimeoutError, Died):
            self.call(self._limit and self._limit + _TO_COMPILE, Parcel(job.warm_up))
        try:
            return self.call(self._limit, Parcel(job.work))
        except TimeoutError:
            return Failure(f"It passed the time limit of {self._limit:g} s.", timed_out=True)
        except Died as error:
            return Failure(str(error))
