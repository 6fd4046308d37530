"""The engine as a pymoo algorithm: `infill` asks, and `advance` tells."""

import time
import warnings
from functools import partial

import numpy as np
from pymoo.core.callback import Callback
from pymoo.core.population import Population
from pymoo.core.problem import Problem
from pymoo.core.result import Result
from pymoo.core.termination import Termination
from pymoo.util.display.display import Display

from pymoo_r2hca._evaluations.history import Record
from pymoo_r2hca._evaluations.members import as_batch
from pymoo_r2hca._evaluations.record import REJECTED, Evaluations
from pymoo_r2hca._evaluations.repeats import check_old_data
from pymoo_r2hca._evaluations.results import arranged, attach_record, best_by_estimates
from pymoo_r2hca._models.readings import Readings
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
from pymoo_r2hca._pymoo.termination import as_termination, budget_of, set_limit
from pymoo_r2hca._search.batch import Batch
from pymoo_r2hca._search.engine import Engine
from pymoo_r2hca._search.parts import State


class EngineAlgorithm(ResumableAlgorithm):
    """pymoo's loop on an `Engine`, with exact budgets and tolerance of failed evaluations.

    pymoo's hooks, such as `_infill` and `_advance`, pass populations. `next` takes the same steps
    on batches, and goes through those hooks only where a subclass or a wrapper has replaced one.
    Whatever the user's code has done to `pop`, its individuals or the problem is read again by
    `_state`, before each call of the engine.
    """

    noisy: bool | None = False  # Only `R2HCAEMOA` looks for noise.
    trust_sampling = False  # Whether old data are believed without evaluating any of them again.
    _is_checked = False  # Whether some of them have been evaluated again.
    _prepared = False
    _evaluation_count: EvaluationCount
    _estimated: tuple[int, Batch] | None = None  # The last estimates, with the record's size then.
    _reports_failures = True  # `minimize_async` reports them by itself.
    _old_source: object = None  # The sampling's old data, kept in case `setup` is called again.
    _given = population([])  # A warm start's designs to evaluate, beside those of the sampling.
    _originals = population([])  # Its evaluated individuals, if the user gave it as a population.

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
        """Prepare the run, and end a generation that a checkpoint or an exception has left open."""
        if self.problem is None:
            raise RuntimeError("Call setup(problem) before ask, tell or next.")
        if not self._prepared:  # pymoo's constraint wrappers skip `_setup`.
            self._prepare()
            if not (self.is_initialized and hasattr(self, "_engine")):
                self._restart_engine()
            self._check_designs(self._engine.empty, told=False)  # The operators may show enough.
            self._prepared = True
        if self._left_open:
            self._left_open = False
            self.n_iter += 1
            self._fill_archive()

    def _resume(self) -> None:
        """Get ready, and restart the clock of a run that was stored, copied or stopped."""
        self._get_ready()
        if self._pause is None:
            return
        # pymoo leaves these three out of the copies in `history`.
        self.history: list[object] = self.history or []
        self.callback: Callback = Callback() if self.callback is None else self.callback
        self.display: Display = Display(self.output) if self.display is None else self.display
        # pymoo measures time from `start_time`. One that the user has set since stays as it is.
        if self.start_time == self._pause.start_time:
            self.start_time += time.time() - self._pause.end_time
        self._pause = None

    def _batch_size(self) -> int:
        return self.n_offsprings or self.pop_size

    def _state(self, to_tell: bool = False) -> State:
        """Return the state for a call of the engine."""
        engine = self._updated_engine(reread=to_tell)
        stage = stage_of(self, self.random_state, self.survival)
        operators = PymooOperators(self, engine, stage)
        return engine.state(
            stage, self.is_initialized, self._batch_size(), budget_of(self), operators
        )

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
        self._record = Record()
        self._record.add(rows)
        self._originals = population([])

    def _old_batch(self) -> Batch:
        """Return the old data that may be members. Only models learn from the rest."""
        engine = self._fitted_engine()
        old = self._old_data()
        if not len(old):
            return engine.empty
        batch = as_batch(old, engine.space)
        excluded = old.status == REJECTED
        if len(self._originals) == len(old):
            for member in self._originals:
                member.evaluated.update("FGH")
            own = evaluated(engine, self._originals)
            batch = own.replace(X=np.where(excluded[:, None], batch.X, own.X), ids=batch.ids)
        if engine.archive:
            excluded |= batch.incomplete()
            # If every row has failed, the simulator may have been down, so none teaches anything.
            excluded |= batch[~excluded].failed().all()
        engine.exclude(batch[excluded])
        return _without_glitches(batch[~excluded])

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
        if self.termination is not None and not self.has_next():
            warnings.warn(
                f"This run has already met its limit, at {self.evaluator.n_eval} evaluations. "
                "Limits count from the start of the run, and minimize ignores a new one. To go on "
                "under a higher limit, call algorithm.run_until(termination).",
                stacklevel=2,
            )
        try:
            return super().run()
        except BaseException as error:
            if self._prepared:
                keep_work(error, self)
            raise
        finally:
            self._pause = self._paused()

    def run_until(self, termination: Termination | tuple) -> Result:
        """Go on with a finished, stored or interrupted run, under a new limit.

        `termination` is as in `minimize`, and counts from the start of the run: after 1,000
        evaluations, `("n_eval", 1500)` makes 500 more.
        """
        termination = as_termination(termination)
        if self.problem is None:
            raise RuntimeError("This algorithm has no run to go on with: start it with minimize.")
        self._resume()
        set_limit(self, termination)
        res = self.run()
        res.algorithm = self
        return res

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
        """Evaluate the batch that an exception has interrupted, or else a new one."""
        engine = self._fitted_engine()
        if self._evaluating is not None:
            whole = engine.pending[engine.pending.rows_of(self._evaluating)]
            batch = affordable(whole, budget_of(self))  # The limit may have been lowered since.
            engine.withdraw(whole[batch.rows_of(whole.ids) < 0])
        elif self._needs_hooks("infill", "_infill"):
            infills = self.infill()
            batch = engine.empty if infills is None else unevaluated(engine, infills)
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

    def _fill_archive(self) -> None:
        if self.archive is not None and self.off is not None:
            self.archive: Population = self.archive.add(self.off)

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
                "no values. A NamedProblem takes codes such as -999 for NaN. Such designs rank "
                "last and are left out of the result. This is reported only once in a run.",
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
        engine = self._fitted_engine()
        infills = as_evaluated(self.problem, infills)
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
        state = self._state(to_tell=True).replace(started=started)
        engine = self._engine
        engine.select(state, evaluated(engine, as_evaluated(self.problem, infills)))
        self.pop = engine.members
        if self._needs_hooks("_advance"):  # A wrapper may yet change what counts as feasible.
            self.pop = to_population(engine, engine.members)

    def _post_advance(self) -> None:
        """Let the termination, the display and the callback act, but only once in a generation."""
        self._old_source = None
        engine, off, opt = self._engine, self._populations["off"], self._populations["opt"]
        if not engine.generation.over:
            # Whoever tells part of a batch may read `opt`. After every step it would cost too much.
            if opt is None or (off is not None and len(off) < self._batch_size()):
                self._set_optimum()
            return
        self._closing = True
        try:
            super()._post_advance()
        except BaseException as error:
            self._left_open = True
            # pymoo's terminations assert that their progress is not NaN.
            if isinstance(error, AssertionError) and engine.failures.only:
                raise RuntimeError(engine.failures.explanation()) from error
            raise
        finally:
            self._closing = False

    def _set_optimum(self) -> None:
        engine = self._updated_engine()
        waiting = as_edited(engine, engine.selection.waiting() or engine.empty)
        self.opt = engine.candidates() + waiting  # Reading `opt` finds the best of these.

    def finalize(self) -> object:
        self._pause = self._paused()
        return super().finalize()

    def _best_by_estimates(self) -> Batch | None:
        """Return the result's designs if they must come from the whole record, as under noise."""
        engine, record = self._engine, self._record
        is_doubted = engine.selection.is_noisy or len(engine.selection.refuted)
        if not (is_doubted or engine.selection.unconfirmed(engine.members)):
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
        pause = self._paused()
        if pause:
            res.end_time, res.exec_time = pause.end_time, pause.end_time - pause.start_time
        attach_record(res, self._record, engine, self.noisy)
        if engine.archive:
            res.pop = to_population(engine, engine.kept())
        if engine.failures.count and engine.failures.only:
            res.opt = res.X = res.F = res.CV = res.G = res.H = None
            if self._reports_failures:
                warnings.warn(engine.failures.explanation(), RuntimeWarning, stacklevel=1)
        return arranged(res)


def _without_glitches(old: Batch) -> Batch:
    """Leave out the readings that repeats have refuted, or one might stand for its design."""
    rows = np.flatnonzero(~old.failed() & ~np.isnan(old.X).any(axis=1))
    glitches = Readings(old.X[rows], old.F[rows]).drop_glitches(old.F.shape[1])
    return old[np.delete(np.arange(len(old)), rows[glitches])]


def _admitted(engine: Engine, infills: Population, batch: Batch) -> np.ndarray:
    """Return which told designs count. One that was not asked for must suit the problem."""
    admitted = np.ones(len(batch), bool)
    rows = np.flatnonzero(batch.ids == 0)
    space = engine.space
    unasked = read(infills[rows], "X")
    if len(rows):
        admitted[rows] = space.admits(unasked)
    if not admitted.all():  # They may be copies of designs that were asked for.
        asked = set(space.keys(engine.pending.X))
        admitted |= [key in asked for key in space.keys(batch.X)]
        warn_of_left_out("infills", space, unasked, admitted[rows], rows.tolist())
    if not admitted.all():
        engine.exclude(batch[~admitted].replace(X=space.locate(read(infills[~admitted], "X"))))
    return admitted
