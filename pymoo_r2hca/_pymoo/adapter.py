"""The engine as a pymoo algorithm: `infill` asks, and `advance` tells."""

import copy
import warnings
from functools import cached_property, partial

import numpy as np
from pymoo.core.algorithm import Algorithm
from pymoo.core.individual import Individual
from pymoo.core.population import Population
from pymoo.core.problem import Problem
from pymoo.core.result import Result

from pymoo_r2hca._evaluations.history import Record, has_new_objectives
from pymoo_r2hca._evaluations.members import as_batch
from pymoo_r2hca._evaluations.record import REJECTED, Evaluations
from pymoo_r2hca._evaluations.repeats import check_old_data
from pymoo_r2hca._evaluations.results import arranged, attach_record, best_by_estimates
from pymoo_r2hca._problem.named import schema_of, simulator_of
from pymoo_r2hca._problem.rules import warn_of_left_out
from pymoo_r2hca._problem.space import NamedSpace
from pymoo_r2hca._pymoo.evaluation import (
    EvaluationCount,
    check_for_outage,
    evaluate,
    evaluate_uncounted,
)
from pymoo_r2hca._pymoo.individuals import (
    affordable,
    as_edited,
    evaluated,
    has_values,
    population,
    read,
    set_generation,
    to_population,
    unencoded_designs,
    unevaluated,
)
from pymoo_r2hca._pymoo.operators import PymooOperators
from pymoo_r2hca._pymoo.outputs import as_evaluated
from pymoo_r2hca._pymoo.rescue import keep_work
from pymoo_r2hca._pymoo.resumable import ResumableAlgorithm
from pymoo_r2hca._pymoo.survival import stage_of
from pymoo_r2hca._pymoo.termination import evaluation_limits, share_of_limit
from pymoo_r2hca._search.batch import Batch
from pymoo_r2hca._search.engine import Engine
from pymoo_r2hca._search.parts import Budget, State


class _OnDemand:
    """An attribute such as `pop`, which holds a batch until somebody reads it.

    It then becomes a pymoo population. Most generations are never looked at, and save that cost.
    """

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, algorithm: Algorithm, owner: type | None = None) -> Population:
        held = None if algorithm is None else algorithm._populations.get(self._name)
        if not isinstance(held, Batch):
            return held
        if self._name != "pop":
            # `opt` and `off` share individuals with `pop`, which gives them rank and crowding.
            algorithm.pop  # noqa: B018
        best = algorithm._engine.selection.spread.best
        pop = to_population(algorithm._engine, best(held) if self._name == "opt" else held)
        if self._name == "opt" and not len(pop):
            # pymoo's terminations need an optimum, and pass over an infeasible one.
            failed = to_population(algorithm._engine, held[:1])[0]
            pop = population([Individual(X=failed.X, F=failed.F, CV=np.array([1e300]))])
        if algorithm._populations[self._name] is held:  # Another thread may have moved on.
            algorithm._populations[self._name] = pop
        return pop

    def __set__(self, algorithm: object, value: Population | Batch | None) -> None:
        vars(algorithm).setdefault("_populations", {})[self._name] = value


class EngineAlgorithm(ResumableAlgorithm):
    """pymoo's loop on an `Engine`, with exact budgets and tolerance of failed evaluations.

    pymoo's hooks, such as `_infill` and `_advance`, pass populations. `next` takes the same steps
    on batches, and goes through those hooks only where a subclass or a wrapper has replaced one.
    Whatever the user's code has done to `pop`, its individuals or the problem is read again by
    `_state`, before each call of the engine.
    """

    pop, off, opt = _OnDemand(), _OnDemand(), _OnDemand()
    _populations: dict[str, Population | Batch | None]  # This is what those three hold.
    noisy: bool | None = False  # Only `R2HCAEMOA` looks for noise.
    trust_sampling = False  # Whether old data are believed without evaluating any of them again.
    _prepared = _is_checked = False
    _estimated: tuple[int, Batch] | None = None  # The last estimates, with the record's size then.
    _reports_failures = True  # `minimize_async` reports them by itself.
    _given = population([])  # A warm start's designs to evaluate, beside those of the sampling.
    _originals = population([])  # Its evaluated individuals, if the user gave it as a population.
    _evaluating: np.ndarray | None = None  # The ids of the pending designs that `next` is to tell.

    def __init__(self, **kwargs: object) -> None:
        self._defaults: list[object] = []  # The operators that we chose, since the user gave none.
        self._evaluation_count = EvaluationCount()
        self._record = Record()
        super().__init__(**kwargs)

    @cached_property
    def _record(self) -> Record:
        """Checkpoints before format 4 have no record, so it begins with the designs they kept."""
        self._record = record = Record()
        if self.is_initialized:
            engine = self._updated_engine()
            kept = engine.selection.recalled(engine.kept())
            record.add_batch(self.problem, engine, kept.replace(ids=abs(kept.ids)))
        return record

    def _prepare(self) -> None:
        """Make the checks and the set-up that need the problem, before anything is evaluated."""

    def _check_designs(self, batch: Batch, told: bool) -> None:
        """Refuse designs that the engine's parts cannot work with."""
        space = self._engine.space
        if space.has_rules and isinstance(space, NamedSpace):
            for design in unencoded_designs(batch):
                space.check(design)

    def _setup(self, problem: Problem, **kwargs: object) -> None:
        self._prepared = self._is_checked = False
        self._get_ready()

    def _get_ready(self) -> None:
        if self.problem is None:
            raise RuntimeError("Call setup(problem) before ask, tell or next.")
        if not self._prepared:  # pymoo's constraint wrappers skip `_setup`.
            self._prepare()
            if not (self.is_initialized and hasattr(self, "_engine")):
                self._restart_engine()
            self._prepared = True
        super()._get_ready()

    def _batch_size(self) -> int:
        return self.n_offsprings or self.pop_size

    # Keeping the engine in step with what the user's code has changed.

    def _make_populations(self) -> None:
        """Turn the batches behind `pop`, `off` and `opt` into populations, which need no engine."""
        self.pop, self.off, self.opt = self.pop, self.off, self.opt

    def _restart_engine(self) -> None:
        """Make a new engine, which will know only the population."""
        self._make_populations()
        self._engine, self._evaluating = self._new_engine(), None

    def _fitted_engine(self) -> Engine:
        """Return the engine, which is made anew if the problem's statement has changed at all."""
        old, problem = self._engine, self.problem
        counts = problem.n_obj, problem.n_ieq_constr, problem.n_eq_constr
        if counts == old.empty.counts() and old.space.fits(problem):
            return old
        if counts != old.empty.counts():
            self._record.clear()
        self._restart_engine()
        new, pop = self._engine, self.pop

        def convert(batch: Batch) -> Batch:
            individuals = (
                pop if batch is old.members and pop is not None else to_population(old, batch)
            )
            return evaluated(new, population(list(individuals)))

        new.take_over(old, convert)
        self.pop = new.members if self.is_initialized else pop
        return new

    def _updated_engine(self, reread: bool = False) -> Engine:
        """Return the engine, with the members that `pop` now has.

        With `reread`, it also heeds individuals that were handed out in earlier generations.
        """
        engine, held = self._fitted_engine(), self._populations["pop"]
        if isinstance(held, Batch):
            members = as_edited(engine, held) if reread else engine.members
        else:
            members = engine.members if held is None else evaluated(engine, population(list(held)))
        if members is not engine.members:
            before = engine.replace_members(members)
            if self.is_initialized and has_new_objectives(before, members):
                self._record.clear()
                engine.selection.believe(members)
        return engine

    def _state(self, to_tell: bool = False) -> State:
        """Return the state for a call of the engine."""
        engine = self._updated_engine(reread=to_tell)
        stage = stage_of(self, self.random_state, self.survival)
        operators = PymooOperators(self, engine, stage)
        return engine.state(
            stage, self.is_initialized, self._batch_size(), self._budget(), operators
        )

    def _budget(self) -> Budget:
        limits = list(evaluation_limits(self.termination))
        return Budget(self.evaluator.n_eval, limits, partial(share_of_limit, self))

    def _needs_hooks(self, *names: str) -> bool:
        """Return whether pymoo's way must be taken, since these hooks are not all our own."""
        found = [getattr(getattr(self, name), "__func__", None) for name in names]
        return not self.is_initialized or found != [vars(EngineAlgorithm)[name] for name in names]

    # Old data.

    def _old_data(self) -> Evaluations:
        rows = self._record.evaluations(schema_of(self.problem))
        return rows[rows.notes["asked"] < 0]

    def _replace_record(self, rows: Evaluations) -> None:
        """Let a run that has yet to start know only these evaluations."""
        self._record, self._originals = Record(), population([])
        self._record.add(rows)

    def _old_batch(self) -> Batch:
        """Return the old data that may be members. Only models learn from the rest."""
        engine, old = self._fitted_engine(), self._old_data()
        if not len(old):
            return engine.empty
        batch, excluded = as_batch(old, engine.space), old.status == REJECTED
        if len(self._originals) == len(old):
            for member in self._originals.tolist():
                member.evaluated.update("FGH")
            own = evaluated(engine, self._originals).replace(ids=batch.ids)
            batch = own.replace(X=np.where(excluded[:, None], batch.X, own.X))
        if engine.archive:
            excluded |= batch.incomplete()
            # If every row has failed, the simulator may have been down, so none teaches anything.
            excluded |= batch[~excluded].failed().all()
        engine.exclude(batch[excluded])
        return batch[~excluded]

    def _tell_old_data(self) -> bool:
        """Tell a warm start's evaluations now, if the start wants that, and return whether it did.

        The surrogate's start does. The others include them in the first population.
        """
        self._resume()
        if not self._engine.start.take_warm_start():
            return False
        old = self._old_batch()
        if old:
            self._tell_batch(old)
        return bool(old)

    # Running on batches.

    def run(self) -> Result:
        """Go on until the termination is met. An exception carries the result so far."""
        try:
            return super().run()
        except BaseException as error:
            if self._prepared:
                keep_work(error, self, self._record, self._engine)
            raise

    def next(self) -> None:
        """Breed, evaluate and select. After an exception, the next call finishes the batch."""
        if not (self.is_initialized or self.trust_sampling or self._is_checked):
            self._get_ready()
            if simulator_of(self.problem) is not None:
                check_old_data(self._old_data(), partial(evaluate_uncounted, self))
            self._is_checked = True
        if not self._tell_old_data():
            self._tell_batch(self._evaluate_next())

    def _evaluate_next(self) -> Batch:
        engine = self._fitted_engine()
        if self._evaluating is not None:  # The limit may have been lowered since.
            whole = engine.pending[engine.pending.rows_of(self._evaluating)]
            batch = affordable(whole, self._budget())
            engine.withdraw(whole[batch.rows_of(whole.ids) < 0])
        elif self._needs_hooks("infill", "_infill"):
            infills = self.infill()
            batch = unevaluated(engine, population([]) if infills is None else infills)
            batch = engine.expect(batch, self._state())
        else:
            batch = self._ask_batch()
            self._evaluation_count.open(self.evaluator)
        self._evaluating = batch.ids if batch else None
        if batch:
            batch = evaluate(self, engine, batch)
            check_for_outage(self, engine, batch)
        return batch

    def _ask_batch(self) -> Batch:
        state = self._state()
        batch = self._engine.ask(state, state.batch_size)
        self._check_designs(batch, told=False)
        if self.is_initialized and not batch:
            self.termination.force_termination = True
        return batch

    def _tell_batch(self, batch: Batch) -> None:
        if not batch or self._needs_hooks("advance", "_advance"):
            self.advance(infills=to_population(self._engine, batch))
            return
        # The rest is pymoo's `advance`, on a batch.
        self._count_told(batch)
        self._record.add_batch(self.problem, self._engine, batch)
        self.off = batch
        self._engine.tell(self._state(to_tell=True), batch)
        self.pop = self._engine.members
        self._post_advance()
        if self.termination.has_terminated():
            self.finalize()
            self.result()  # A subclass may count on this call, and it warns if everything failed.
        self._fill_archive()

    def _count_told(self, batch: Batch) -> None:
        """Check evaluated designs, and bring the evaluator's count up to date."""
        self._check_designs(batch, told=True)
        if self._evaluating is not None and np.array_equal(batch.ids, self._evaluating):
            self._evaluation_count.total = self.evaluator.n_eval  # The evaluator counted these.
        else:
            self._evaluation_count.add(self.evaluator, len(batch))
        self._evaluating = None
        if self._reports_failures and not self._engine.failures.count and batch.failed().any():
            warnings.warn(
                f"{batch.failed().sum()} of {len(batch)} evaluations returned NaN or infinity, or "
                "no values. Such designs rank last and are left out of the result. This is "
                "reported only once in a run.",
                RuntimeWarning,
                stacklevel=4,
            )

    # pymoo's hooks.

    def infill(self) -> Population | None:
        self._tell_old_data()
        if self.is_initialized:
            infills = self._infill()
        else:
            self._initialize()
            infills = self._initialize_infill()
            self._engine.generation.end_after(len(infills))
        if infills is not None:
            self._evaluation_count.open(self.evaluator, int(has_values(infills).sum()))
            set_generation(infills, self.n_iter)
        return infills

    def _initialize_infill(self) -> Population:
        if not self.is_initialized:
            return to_population(self._fitted_engine(), self._ask_batch())
        state = self._state()  # A subclass is restarting the run.
        return to_population(self._engine, state.operators.initial(state.budget))

    def _infill(self) -> Population | None:
        batch = self._ask_batch()
        return to_population(self._engine, batch) if batch else None

    def advance(self, infills: Population = None, **kwargs: object) -> object:
        self._resume()
        engine, infills = self._fitted_engine(), as_evaluated(self.problem, infills)
        if not (len(infills) or self.is_initialized):
            raise ValueError("infills is empty, but the first tell needs an individual.")
        batch = evaluated(engine, infills)
        self._count_told(batch)
        if self.start_time is None:  # A `tell` before the first `ask` is a whole first generation.
            self._initialize()
            engine.generation.end_after(1)
        admitted = _admitted(engine, infills, batch)
        self._record.add_batch(self.problem, engine, batch[admitted])
        infills = infills if admitted.all() else infills[admitted]
        if not (len(infills) or self.is_initialized):
            return None
        engine.count(self._state(), batch, is_last=self.termination.force_termination)
        result = super().advance(infills=infills if len(infills) else None, **kwargs)
        if self._needs_hooks("_advance", "_initialize_advance"):
            engine.withdraw(batch)  # The subclass may have chosen the members by itself.
        return result

    def _initialize_advance(self, infills: Population = None, **kwargs: object) -> None:
        self._select_members(infills, started=False)

    def _advance(self, infills: Population = None, **kwargs: object) -> None:
        self._select_members(infills, started=True)

    def _select_members(self, infills: Population, started: bool) -> None:
        state, engine = self._state(to_tell=True).replace(started=started), self._engine
        engine.select(state, evaluated(engine, as_evaluated(self.problem, infills)))
        self.pop = engine.members
        if self._needs_hooks("_advance"):  # A wrapper may yet change what counts as feasible.
            self.pop = to_population(engine, engine.members)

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
        engine = self._updated_engine()
        waiting = as_edited(engine, engine.selection.waiting() or engine.empty)
        self.opt = engine.candidates() + waiting  # `_OnDemand` finds the best of these.

    def _best_by_estimates(self) -> Batch | None:
        """Return the result's designs if they must come from the whole record, as under noise."""
        engine, record = self._engine, self._record
        if not (engine.selection.is_noisy or engine.selection.unconfirmed(engine.members)):
            return None
        if self._estimated is None or self._estimated[0] != record.next_number:
            rows = record.evaluations(schema_of(self.problem))
            self._estimated = record.next_number, best_by_estimates(rows, engine, self.noisy)
        return self._estimated[1]

    def result(self) -> Result:
        self._get_ready()
        engine = self._fitted_engine()
        if self.is_initialized and (engine.has_taken_over or not engine.generation.over):
            self._set_optimum()
        self._record.convert_new()  # This is quicker before the members get their individuals.
        self.opt = self._best_by_estimates() or self._populations["opt"]
        res = super().result()
        attach_record(res, self._record, engine, self.noisy)
        if engine.archive:
            res.pop = to_population(engine, engine.kept())
        all_failed = engine.failures.count and engine.failures.only
        if all_failed and self._reports_failures:
            warnings.warn(engine.failures.explanation(), RuntimeWarning, stacklevel=1)
        if all_failed:
            res.opt = res.X = res.F = res.CV = res.G = res.H = None
        return arranged(res)

    def __getstate__(self) -> dict[str, object]:
        """Let a shallow copy, such as an entry of `history`, keep its own members."""
        names = vars(self).keys() & {"_populations", "_engine"}
        return super().__getstate__() | {name: copy.copy(vars(self)[name]) for name in names}

    def __reduce__(self) -> tuple[object, ...]:
        """Fit the engine to the present problem first, since loading rebuilds it from that."""
        if self.problem is None:  # The user has taken it out, and `pop` must do without.
            self._make_populations()
        elif "_engine" in vars(self):
            self._fitted_engine()
        return super().__reduce__()


def _admitted(engine: Engine, infills: Population, batch: Batch) -> np.ndarray:
    """Return which told designs count. One that was not asked for must suit the problem."""
    admitted, rows = np.ones(len(batch), bool), np.flatnonzero(batch.ids == 0)
    space, unasked = engine.space, read(infills[rows], "X")
    if len(rows):
        admitted[rows] = space.admits(unasked)
    if not admitted.all():  # They may be copies of designs that were asked for.
        asked = set(space.keys(engine.pending.X))
        admitted |= [key in asked for key in space.keys(batch.X)]
        warn_of_left_out("infills", space, unasked, admitted[rows], rows.tolist())
    if not admitted.all():
        engine.exclude(batch[~admitted].replace(X=space.locate(read(infills[~admitted], "X"))))
    return admitted
