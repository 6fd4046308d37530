"""The engine as a pymoo algorithm: `infill` asks, and `advance` tells."""

import copy
import warnings
from functools import cached_property, partial
from typing import Any

import numpy as np
from pymoo.core.individual import Individual
from pymoo.core.population import Population
from pymoo.core.result import Result

from pymoo_r2hca._engine import Batch, Budget, Engine, State
from pymoo_r2hca._evaluations.history import Record
from pymoo_r2hca._evaluations.record import Evaluations
from pymoo_r2hca._evaluations.results import arranged, attach_record
from pymoo_r2hca._named.problem import simulator_of
from pymoo_r2hca._named.schema import schema_of
from pymoo_r2hca._pymoo import batches
from pymoo_r2hca._pymoo.checks import check_for_outage, evaluate_uncounted
from pymoo_r2hca._pymoo.evaluation import EvaluationCount, evaluate
from pymoo_r2hca._pymoo.individuals import has_values, population
from pymoo_r2hca._pymoo.operators import PymooOperators
from pymoo_r2hca._pymoo.outputs import as_evaluated
from pymoo_r2hca._pymoo.progress import evaluation_limits, share_of_limit
from pymoo_r2hca._pymoo.rescue import keep_work
from pymoo_r2hca._pymoo.resumable import ResumableAlgorithm
from pymoo_r2hca._pymoo.rules import check_designs
from pymoo_r2hca._pymoo.survival import goals_of, stage_of
from pymoo_r2hca._pymoo.warm_start import admitted_infills, best_of_many, usable_old_data
from pymoo_r2hca._repeats.values import check_old_data

_MOST_PENDING = 50_000  # Of designs that were asked for and never told, older ones are forgotten.
_UNSHARED = "_populations", "_engine"  # A shallow copy of an algorithm keeps its own members.


class _OnDemand:
    """A population that is built from a batch when somebody looks, and kept until replaced."""

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, algorithm: Any, owner: type | None = None) -> Any:
        held = None if algorithm is None else algorithm._populations.get(self._name)
        if not isinstance(held, Batch):
            return held
        if self._name != "pop":
            algorithm.pop  # noqa: B018 (Members are labelled now, and read again later.)
        pop = batches.to_population(algorithm._engine, held.best() if self._name == "opt" else held)
        if self._name == "opt" and not len(pop):
            # pymoo's terminations need an optimum, and pass over an infeasible one.
            failed = batches.to_population(algorithm._engine, held[:1])[0]
            pop = population([Individual(X=failed.X, F=failed.F, CV=np.array([1e300]))])
        if algorithm._populations[self._name] is held:  # Unless another thread has moved on.
            algorithm._populations[self._name] = pop
        return pop

    def __set__(self, algorithm: Any, value: Population | Batch | None) -> None:
        vars(algorithm).setdefault("_populations", {})[self._name] = value


class EngineAlgorithm(ResumableAlgorithm):
    """pymoo's loop on an `Engine`, with exact budgets and tolerance of failed evaluations.

    pymoo's hooks, such as `_infill` and `_advance`, pass populations. `next` takes the same steps
    on batches, and goes through those hooks only where a subclass or a wrapper has replaced one.
    """

    pop, off, opt = _OnDemand(), _OnDemand(), _OnDemand()
    _populations: dict[str, Any]  # What those three hold.
    trust_sampling = _prepared = _is_checked = False
    _given = population([])  # A warm start's designs to evaluate, beside those of the sampling.
    _originals = population([])  # Its evaluated individuals, if the user gave it as a population.
    _evaluating: np.ndarray | None = None  # The ids of the pending designs that `next` is to tell.

    def __init__(self, **kwargs: Any) -> None:
        self._defaults: list[Any] = []  # The operators that we chose, since the user gave none.
        self._evaluation_count = EvaluationCount()
        self._record = Record()
        super().__init__(**kwargs)

    @cached_property
    def _record(self) -> Record:
        """Checkpoints before format 4 have no record, so it begins with the designs they kept."""
        self._record = record = Record()
        if self.is_initialized:
            engine = _read_members(self)
            kept = engine.archive.batch if engine.archive else engine.members
            record.add_batch(self.problem, engine, kept)
        return record

    def _prepare(self) -> None:
        """Make the checks and the set-up that need the problem, before anything is evaluated."""

    def _check_designs(self, batch: Batch, told: bool) -> None:
        """Refuse designs that the engine's parts cannot work with."""
        check_designs(self._engine.space, batch)

    def _setup(self, problem: Any, **kwargs: Any) -> None:
        self._prepared = self._is_checked = False
        self._mend()

    def _mend(self) -> None:
        if self.problem is None:
            raise RuntimeError("Call setup(problem) before ask, tell or next.")
        if not self._prepared:  # pymoo's constraint wrappers skip `_setup`.
            self._prepare()
            if not (self.is_initialized and hasattr(self, "_engine")):
                restart_engine(self)
            self._prepared = True
        super()._mend()

    def _batch_size(self) -> int:
        return self.n_offsprings or self.pop_size

    def run(self) -> Result:
        """Go on until the termination is met. An exception carries the result so far."""
        try:
            return super().run()
        except BaseException as error:
            keep_work(error, self, self._record, self._engine if self._prepared else None)
            raise

    def next(self) -> None:
        """Breed, evaluate and select. After an exception, the next call finishes the batch."""
        self._check_old_data()
        if not self._tell_warm_start():
            self._tell_batch(self._evaluate_next())

    def _check_old_data(self) -> None:
        if not (self.is_initialized or self.trust_sampling or self._is_checked):
            self._mend()
            if simulator_of(self.problem) is not None:
                check_old_data(old_data(self), partial(evaluate_uncounted, self))
            self._is_checked = True

    def _tell_batch(self, batch: Batch) -> None:
        if not batch or self._needs_hooks("advance", "_advance"):
            self.advance(infills=batches.to_population(self._engine, batch))
            return
        # The rest is pymoo's `advance`, on a batch.
        self._count_told(batch)
        self._add_to_record(batch)
        self.off = batch
        self._engine.tell(batch, state_of(self, reread=True))
        self.pop = self._engine.members
        self._post_advance()
        if self.termination.has_terminated():
            self.finalize()
            self.result()  # A subclass may count on this call, and it warns if everything failed.
        self._fill_archive()

    def _needs_hooks(self, *names: str) -> bool:
        found = [getattr(getattr(self, name), "__func__", None) for name in names]
        return not self.is_initialized or found != [vars(EngineAlgorithm)[name] for name in names]

    def _evaluate_next(self) -> Batch:
        engine = engine_of(self)
        if self._evaluating is not None:  # The limit may have been lowered since.
            whole = engine.pending[engine.pending.rows_of(self._evaluating)]
            batch = batches.affordable(whole, _budget(self))
            engine.withdraw(whole[batch.rows_of(whole.ids) < 0])
        elif self._needs_hooks("infill", "_infill"):
            pop = population([]) if (infills := self.infill()) is None else infills
            batch = engine.expect(batches.unevaluated(engine, pop), state_of(self))
        else:
            batch = self._ask_engine()
            self._evaluation_count.open(self.evaluator)
        self._evaluating = batch.ids if batch else None
        if batch:
            batch = evaluate(self, engine, batch)
            check_for_outage(self, engine, batch)
        return batch

    def infill(self) -> Population | None:
        self._tell_warm_start()
        if self.is_initialized:
            infills = self._infill()
        else:
            self._initialize()
            infills = self._initialize_infill()
            self._engine.generation.expect(len(infills))
        if infills is not None:
            self._evaluation_count.open(self.evaluator, int(has_values(infills).sum()))
            batches.date(infills, self.n_iter)
        return infills

    def _initialize_infill(self) -> Population:
        if not self.is_initialized:
            return batches.to_population(engine_of(self), self._ask_engine())
        state = state_of(self)  # A subclass is restarting the run.
        return batches.to_population(self._engine, state.operators.initial(state.budget))

    def _infill(self) -> Population | None:
        return batches.to_population(self._engine, batch) if (batch := self._ask_engine()) else None

    def _ask_engine(self) -> Batch:
        if len(self._engine.pending) > _MOST_PENDING:
            self._engine.pending = self._engine.pending[-_MOST_PENDING // 2 :]
        state = state_of(self)
        self._check_designs(batch := self._engine.ask_batch(state), told=False)
        if self.is_initialized and not batch:
            self.termination.force_termination = True
        return batch

    def _tell_warm_start(self) -> bool:
        """If the start wants it, tell the sampling's evaluated designs without handing them out."""
        self._resume()
        if not self._engine.start.has_warm_start:
            return False
        paid = old_batch(self)
        self._check_designs(paid, told=True)
        self._engine.start.has_warm_start = False  # Before a callback can store a checkpoint.
        if len(paid):
            self._tell_batch(paid)
        return bool(len(paid))

    def advance(self, infills: Any = None, **kwargs: Any) -> Any:
        self._resume()
        engine, infills = engine_of(self), as_evaluated(self.problem, infills)
        if not (len(infills) or self.is_initialized):
            raise ValueError("infills is empty, but the first tell needs an individual.")
        self._count_told(batch := batches.evaluated(engine, infills))
        if self.start_time is None:  # It is told before it is asked.
            self._initialize()
            engine.generation.expect(1)
        admitted = admitted_infills(engine, infills, batch)
        self._add_to_record(batch[admitted])
        infills = infills if admitted.all() else infills[admitted]
        if not (len(infills) or self.is_initialized):
            return None
        if batch:
            engine.count(batch, state_of(self))
        else:
            engine.generation.over = self.termination.force_termination
        result = super().advance(infills=infills if len(infills) else None, **kwargs)
        if self._needs_hooks("_advance", "_initialize_advance"):
            engine.withdraw(batch)  # The subclass may have chosen the members by itself.
        return result

    def _count_told(self, batch: Batch) -> None:
        """Check evaluated designs, and bring the evaluator's count up to date."""
        self._check_designs(batch, told=True)
        if self._evaluating is not None and batch.ids.tolist() == self._evaluating.tolist():
            self._evaluation_count.total = self.evaluator.n_eval  # It knows what these cost.
        else:
            self._evaluation_count.add(self.evaluator, len(batch))
        self._evaluating = None

    def _add_to_record(self, batch: Batch) -> None:
        """Old data have negative ids, and are in the record from the start."""
        new = batch if batch.ids.min(initial=0) >= 0 else batch[batch.ids >= 0]
        self._record.add_batch(self.problem, self._engine, new)

    def _initialize_advance(self, infills: Any = None, **kwargs: Any) -> None:
        self._select_members(infills, started=False)

    def _advance(self, infills: Any = None, **kwargs: Any) -> None:
        self._select_members(infills, started=True)

    def _select_members(self, infills: Any, started: bool) -> None:
        state, engine = state_of(self, reread=True).replace(started=started), self._engine
        engine.select(batches.evaluated(engine, as_evaluated(self.problem, infills)), state)
        self.pop = engine.members
        if self._needs_hooks("_advance"):  # A wrapper may yet change what counts as feasible.
            self.pop = batches.to_population(engine, engine.members)

    def _post_advance(self) -> None:
        engine, off, opt = self._engine, self._populations["off"], self._populations["opt"]
        if engine.generation.over:
            try:
                super()._post_advance()
            except AssertionError as error:
                if engine.failures.only:
                    raise RuntimeError(engine.failures.explanation()) from error
                raise
        # Whoever tells part of a batch may read `opt`. After every step it would cost too much.
        elif opt is None or (off is not None and len(off) < self._batch_size()):
            self._set_optimum()

    def _set_optimum(self) -> None:
        engine = _read_members(self)
        if engine.archive and len(engine.archive.front):
            self.opt = engine.archive.batch[engine.archive.front]
        else:  # `_OnDemand` finds the best of these.
            waiting = engine.selection.waiting() or engine.empty
            self.opt = engine.weigh(engine.members + batches.current(engine, waiting))

    def result(self) -> Result:
        self._mend()
        (engine := engine_of(self)).follow(self.problem)
        stranded = False  # Whether changed bounds have left every member outside.
        if engine.bounds_changed and self.is_initialized:
            stranded = not _read_members(self).narrow()
            self.pop = engine.members
        if self.is_initialized and (engine.bounds_changed or not engine.generation.over):
            self._set_optimum()
        res = super().result()
        attach_record(res, self._record, engine.bounds_changed, getattr(self, "noisy", False))
        if engine.archive:
            res.pop = batches.to_population(engine, engine.archive.batch)
        elif stranded:
            res.pop = population([])
        all_failed = engine.failures.count and engine.failures.only
        if all_failed and not engine.failures.quiet:
            warnings.warn(engine.failures.explanation(), RuntimeWarning, stacklevel=1)
        if all_failed or stranded:
            res.opt = res.X = res.F = res.CV = res.G = res.H = None
        return arranged(res)

    def __getstate__(self) -> dict[str, Any]:
        own = {name: copy.copy(it) for name, it in vars(self).items() if name in _UNSHARED}
        return super().__getstate__() | own

    def __reduce__(self) -> tuple[object, ...]:
        """The engine is rebuilt from the problem on loading, so it must fit the present one."""
        if self.problem is None:  # The user has taken it out, and `pop` must do without.
            self.pop, self.off, self.opt = self.pop, self.off, self.opt
        elif "_engine" in vars(self):
            engine_of(self)
        return super().__reduce__()


# The rest of the package uses these functions. As methods they would be public names.


def restart_engine(algorithm: EngineAlgorithm) -> Engine:
    """Give the algorithm a new engine, which will know only its population."""
    algorithm.pop, algorithm.off, algorithm.opt = algorithm.pop, algorithm.off, algorithm.opt
    algorithm._engine, algorithm._evaluating = algorithm._new_engine(), None
    return algorithm._engine


def engine_of(algorithm: EngineAlgorithm) -> Engine:
    """The algorithm's engine, fitted to its present problem and sizes."""
    engine, problem = algorithm._engine, algorithm.problem
    outputs = problem.n_obj, problem.n_ieq_constr, problem.n_eq_constr
    if outputs != engine.empty.widths()[1:] or not engine.space.fits(problem):  # It has changed.
        if outputs != engine.empty.widths()[1:]:
            algorithm._record.clear()
        old, engine = engine, restart_engine(algorithm)
        engine.generation, engine.failures = old.generation, old.failures
        engine.bounds_changed = old.bounds_changed or not old.space.fits(problem)
        out = batches.unevaluated(engine, batches.to_population(old, old.pending))
        engine.pending, engine.n_asked = out.replace(ids=old.pending.ids), old.n_asked
    size = algorithm._batch_size() if engine.batch_is_generation else algorithm.pop_size
    engine.generation.size = size
    return engine


def _read_members(algorithm: EngineAlgorithm, reread: bool = False) -> Engine:
    """Give the engine whatever the user has made of `pop` and its individuals."""
    engine, held = engine_of(algorithm), algorithm._populations["pop"]
    before = engine.members
    if not isinstance(held, Batch | None):
        engine.members = batches.evaluated(engine, population(list(held)))
    elif held is not None and reread:
        engine.members = batches.current(engine, held)
    if algorithm.is_initialized and engine.members is not before:
        algorithm._record.check_members(before, engine.members)
    return engine


def state_of(algorithm: EngineAlgorithm, reread: bool = False) -> State:
    """The state for a call of the engine. `reread` heeds individuals that were seen long ago."""
    if not reread:  # Bounds and options matter only for asking.
        engine_of(algorithm).follow(algorithm.problem)
    engine = _read_members(algorithm, reread)
    stage = stage_of(algorithm, algorithm.random_state, algorithm.survival)
    stage.goals = goals_of(algorithm.survival, algorithm.problem, algorithm.problem.n_obj)
    old = partial(old_batch, algorithm)
    operators = PymooOperators(algorithm, engine, stage, algorithm._defaults, algorithm._given, old)
    started, size = algorithm.is_initialized, algorithm._batch_size()
    return engine.state(stage, started, size, _budget(algorithm), operators)


def _budget(algorithm: EngineAlgorithm) -> Budget:
    limits = list(evaluation_limits(algorithm.termination))
    return Budget(algorithm.evaluator.n_eval, limits, partial(share_of_limit, algorithm))


def current_optimum(algorithm: Any) -> Population:
    """Any pymoo algorithm's `opt`. Ours bring it up to date only at the end of a generation."""
    if isinstance(algorithm, EngineAlgorithm):
        algorithm._set_optimum()
    return algorithm.opt


def record_of(algorithm: EngineAlgorithm) -> Record:
    return algorithm._record


def replace_record(algorithm: EngineAlgorithm, rows: Evaluations) -> None:
    """Let a run that has yet to start know only these evaluations."""
    algorithm._record, algorithm._originals = Record(), population([])
    algorithm._record.add(rows)


def old_data(algorithm: EngineAlgorithm) -> Evaluations:
    """Return the evaluations of a warm start."""
    rows = algorithm._record.evaluations(schema_of(algorithm.problem))
    return rows[rows.notes["asked"] < 0]


def old_batch(algorithm: EngineAlgorithm) -> Batch:
    """Return the old data that may be members, and set the rest aside."""
    return usable_old_data(engine_of(algorithm), old_data(algorithm), algorithm._originals)


def tell_batch(algorithm: EngineAlgorithm, batch: Batch) -> None:
    algorithm._resume()
    algorithm._tell_batch(batch)


def count_as_spent(algorithm: EngineAlgorithm, n: int) -> None:
    """Count evaluations that are not told."""
    algorithm._evaluation_count.add(algorithm.evaluator, n)


def take_back(algorithm: EngineAlgorithm, ids: list[int]) -> None:
    """Forget that these designs failed, and refund their evaluations."""
    (engine := _read_members(algorithm)).take_back(np.array(ids, int))
    algorithm.pop = engine.members
    count_as_spent(algorithm, -len(ids))  # `n_eval` then stands still for as many evaluations.


def begin_without_asking(algorithm: EngineAlgorithm) -> None:
    """Start the clock and tell the old data, to go on with a logged run."""
    algorithm._initialize()
    if engine_of(algorithm).start.has_warm_start:
        algorithm._tell_warm_start()
    elif old := old_batch(algorithm):
        best = best_of_many(engine_of(algorithm), old, state_of(algorithm).operators)
        engine_of(algorithm).generation.expect(len(best))
        algorithm._tell_batch(best)
    algorithm._evaluation_count.open(algorithm.evaluator)
