"""The engine as a pymoo algorithm: `infill` asks, and `advance` tells."""

import copy
import warnings
from functools import partial
from typing import Any

import numpy as np
from pymoo.algorithms.base.genetic import GeneticAlgorithm
from pymoo.core.population import Population
from pymoo.core.result import Result

from pymoo_r2hca._engine.batch import Batch
from pymoo_r2hca._engine.budget import Budget
from pymoo_r2hca._engine.engine import Engine
from pymoo_r2hca._engine.state import Context
from pymoo_r2hca._pymoo import batches, checkpoint, limits
from pymoo_r2hca._pymoo.clock import Pause
from pymoo_r2hca._pymoo.evaluation import EvaluationCount, evaluate
from pymoo_r2hca._pymoo.individuals import has_values
from pymoo_r2hca._pymoo.operators import PymooOperators, listed_designs
from pymoo_r2hca._pymoo.progress import evaluation_limits, share_of_limit
from pymoo_r2hca._pymoo.stage import stage_of
from pymoo_r2hca._pymoo.survival import PymooSurvival, settings_needed_by
from pymoo_r2hca._pymoo.telling import as_evaluated
from pymoo_r2hca._pymoo.views import Views

_MOST_PENDING = 50_000  # Of designs that were asked for and never told, older ones are forgotten.


def _view(name: str) -> Any:
    def get(self: "EngineAlgorithm") -> Any:
        return self._views.get(name, self._engine)

    def put(self: "EngineAlgorithm", pop: Any) -> None:
        self._views.set(name, self._engine, pop)

    return property(get, put)


class EngineAlgorithm(GeneticAlgorithm):
    """pymoo's loop on an `Engine`, with exact budgets, safe checkpoints and tolerance of failures.

    pymoo's hooks, such as `_infill` and `_advance`, pass populations. `next` takes the same steps
    on batches, and goes through those hooks only where a subclass or a wrapper has replaced one.

    Subclasses implement `_new_engine`. They may extend `_prepare`, for checks and set-up that need
    the problem, and `_check_designs`.
    """

    pop, off, opt = _view("pop"), _view("off"), _view("opt")

    def __init__(self, **kwargs: Any) -> None:
        self._engine: Engine | None = None
        self._views, self._count = Views(), EvaluationCount()
        self._defaults: list[Any] = []  # The operators that we chose, since the user gave none.
        self._evaluating: np.ndarray | None = None  # The ids that `next` has yet to tell.
        self._told: Batch | None = None  # What `advance` has received, for `_advance`.
        self._prepared = False
        self._closing = False  # Inside `_post_advance`.
        self._left_open = False  # Copied or interrupted there, before `n_iter` was raised.
        self._pause: Pause | None = None
        super().__init__(**kwargs)

    # Setting up, and going on after a stop.

    def _new_engine(self) -> Engine:
        raise NotImplementedError

    def _prepare(self) -> None:
        limits.check_budgets(self.termination)

    def _check_designs(self, batch: Batch, told: bool) -> None:
        """Refuse designs that the engine's parts cannot work with."""

    def _setup(self, problem: Any, **kwargs: Any) -> None:
        self._prepared = False
        self._mend()

    def _replace_engine(self) -> Engine:
        shown = self.pop, self.off, self.opt
        self._engine, self._evaluating = self._new_engine(), None
        self.pop, self.off, self.opt = shown
        return self._engine

    def _mend(self) -> None:
        """Finish whatever a wrapper, a checkpoint or an exception has left undone."""
        if self.problem is None:
            raise RuntimeError("Call setup(problem) before ask, tell or next.")
        if not self._prepared:  # pymoo's constraint wrappers skip `_setup`.
            self._prepare()
            if self._engine is None or not self.is_initialized:
                self._replace_engine()
            self._prepared = True
        if self._left_open:
            self._left_open = False
            self.n_iter += 1
            self._fill_archive()

    def _resume(self) -> None:
        self._mend()
        if self._pause is not None:
            checkpoint.complete_history_entry(self)
            self.start_time: float | None = self._pause.moved(self.start_time)
            self._pause = None

    def _current(self, read_members: bool = True) -> tuple[Engine, Context]:
        """The engine and the context for a call of it, with all that the user has changed."""
        engine, problem = self._engine, self.problem
        assert engine is not None
        shape = max(problem.n_var, 1), problem.n_obj, problem.n_ieq_constr, problem.n_eq_constr
        if shape != engine.empty.widths():  # The user has put another problem in.
            counts, engine = (engine.generation, engine.failures), self._replace_engine()
            engine.generation, engine.failures = counts
        engine.space.follow(problem)
        if read_members:
            self._views.read_members(engine)
        stage = stage_of(self, self.random_state, settings_needed_by(self.survival))
        spent, ends = self.evaluator.n_eval, list(evaluation_limits(self.termination))
        return engine, Context(
            **vars(stage),
            started=self.is_initialized,
            batch_size=self._batch_size(),
            budget=Budget(spent, ends, partial(share_of_limit, self)),
            operators=PymooOperators(self, engine.space, engine.empty, stage, self._defaults),
            survival=PymooSurvival(self, engine.space, stage),
        )

    def _batch_size(self) -> int:
        return self.n_offsprings or self.pop_size

    def run(self) -> Result:
        """Go on until the termination is met."""
        limits.warn_if_limit_is_dropped(self)
        try:
            return super().run()
        finally:
            self._pause = Pause.of(self.start_time, self._pause)

    def run_until(self, termination: Any) -> Result:
        """Go on with a finished, stored or interrupted run, under a new limit.

        `termination` is as in `minimize`, and counts from the start of the run: after 1,000
        evaluations, `("n_eval", 1500)` makes 500 more.
        """
        termination = limits.as_termination(termination)
        if self.problem is None:
            raise RuntimeError("This algorithm has no run to go on with: start it with minimize.")
        self._resume()
        limits.set_limit(self, termination)
        if (ids := self._evaluating) is not None:
            engine, context = self._current()
            batch = engine.pending[engine.pending.rows_of(ids)]
            self._evaluating = batches.affordable(batch, context.budget).ids
        res = self.run()
        res.algorithm = self
        return res

    # Asking.

    def next(self) -> None:
        """Breed, evaluate and select. If evaluating raises, the next call retries the batch."""
        if self._tell_warm_start():
            return
        batch = self._evaluate_next()
        if self.is_initialized and not self._replaces("advance", "_advance"):
            self._advance_on_arrays(batch)
        else:
            self.advance(infills=batches.mark_as_pending(self._space(), batch) if batch else None)

    def _replaces(self, *hooks: str) -> bool:
        ours = vars(EngineAlgorithm)
        return any(getattr(getattr(self, it), "__func__", None) is not ours[it] for it in hooks)

    def _space(self) -> Any:
        return self._engine and self._engine.space

    def _evaluate_next(self) -> Batch:
        if self._evaluating is not None:
            pending = self._current(read_members=False)[0].pending
            batch = pending[pending.rows_of(self._evaluating)]
        elif self.is_initialized and not self._replaces("infill", "_infill"):
            batch = self._ask()
            batches.date(batch, self.n_iter)
            self._count.open(self.evaluator)
        else:
            infills, (engine, context) = self.infill(), self._current(read_members=False)
            pop = Population.empty() if infills is None else infills
            batch = engine.expect(batches.unevaluated(engine.space, engine.empty, pop), context)
            batches.unmark(pop)
        self._evaluating = batch.ids if len(batch) else None
        return evaluate(self, self._space(), batch) if len(batch) else batch

    def infill(self) -> Population | None:
        self._tell_warm_start()
        if self.is_initialized:
            infills = self._infill()
        else:
            self._initialize()
            infills = self._initialize_infill()
            engine, context = self._current(read_members=False)
            engine.expect_first(len(infills), context)
        if infills is not None:
            self._count.open(self.evaluator, int(has_values(infills).sum()))
            for member in infills:
                member.data["n_gen"] = member.data["n_iter"] = self.n_iter
        return infills

    def _initialize_infill(self) -> Population:
        return batches.mark_as_pending(self._space(), self._ask())

    def _infill(self) -> Population | None:
        batch = self._ask()
        return batches.mark_as_pending(self._space(), batch) if len(batch) else None

    def _ask(self) -> Batch:
        engine, context = self._current()
        if len(engine.pending) > _MOST_PENDING:
            engine.pending = engine.pending[-_MOST_PENDING // 2 :]
        batch = engine.ask_batch(context)
        self._check_designs(batch, told=False)
        if self.is_initialized and not len(batch):
            self.termination.force_termination = True
        return batch

    def _tell_warm_start(self) -> bool:
        """If the start wants it, tell the sampling's evaluated designs without handing them out."""
        self._resume()
        assert self._engine is not None
        if not (start := self._engine.start).has_warm_start:
            return False
        given = listed_designs(self.initialization.sampling)
        paid = self._read_told(given[has_values(given)])[0]
        start.has_warm_start = False  # Before the callback, which may store a checkpoint.
        if paid is not None:
            self.advance(infills=paid)
        return paid is not None

    # Telling.

    def _read_told(self, infills: Any) -> tuple[Population | None, Batch]:
        engine, infills = self._current(read_members=False)[0], as_evaluated(self.problem, infills)
        if infills is None:
            return None, engine.empty
        batch = batches.evaluated(engine.space, engine.empty, infills)
        self._check_designs(batch, told=True)
        return infills, batch

    def advance(self, infills: Any = None, **kwargs: Any) -> Any:
        self._resume()
        infills, batch = self._read_told(infills)
        if infills is None and not self.is_initialized:
            raise ValueError("infills is empty, but the first tell needs an individual.")
        if self.start_time is None:  # It is told before it is asked.
            self._initialize()
            engine, context = self._current(read_members=False)
            engine.expect_first(1, context)
        self._told = self._receive(batch)
        batches.unmark(() if infills is None else infills)
        return super().advance(infills=infills, **kwargs)

    def _receive(self, batch: Batch) -> Batch:
        if self._evaluating is not None and np.array_equal(batch.ids, self._evaluating):
            self._count.total = self.evaluator.n_eval  # The evaluator knows what these cost.
        else:
            self._count.add(self.evaluator, len(batch))
        self._evaluating, (engine, context) = None, self._current(read_members=False)
        if len(batch):
            return engine.receive(batch, context)
        engine.generation.over = self.termination.force_termination
        return batch

    def _initialize_advance(self, infills: Any = None, **kwargs: Any) -> None:
        self._select(infills)

    def _advance(self, infills: Any = None, **kwargs: Any) -> None:
        self._select(infills)

    def _select(self, infills: Population | None) -> None:
        engine, context = self._current()
        told, self._told = self._told, None
        pop = Population.empty() if infills is None else infills
        engine.select(batches.evaluated(engine.space, engine.empty, pop, like=told), context)

    def _advance_on_arrays(self, batch: Batch) -> None:
        """What pymoo's `advance` does after the first generation."""
        self._check_designs(batch, told=True)
        batch = self._receive(batch)
        self._views.show("off", batch or None)
        engine, context = self._current()
        engine.select(batch, context)
        self._post_advance()
        if self.termination.has_terminated():
            self.finalize()
            self.result()  # A subclass may count on this call, and it warns if everything failed.
        self._fill_archive()

    def _fill_archive(self) -> None:
        if self.archive is not None and self.off is not None:
            self.archive: Any = self.archive.add(self.off)

    def _post_advance(self) -> None:
        assert self._engine is not None
        if not self._engine.generation.over:
            # Whoever tells part of a batch may read `opt`. After every step it would cost too much.
            n_told = self._views.size("off")
            if self._views.size("opt") is None or (n_told and n_told < self._batch_size()):
                self._set_optimum()
            return
        self._closing, failures = True, self._engine.failures
        try:
            super()._post_advance()
        except BaseException as error:
            self._left_open = True
            if isinstance(error, AssertionError) and failures.only:
                raise RuntimeError(failures.explanation()) from error
            raise
        finally:
            self._closing = False

    # Reporting, and storing.

    def _set_optimum(self) -> None:
        engine, context = self._current()
        self._views.show("opt", engine.best(context))

    def finalize(self) -> Any:
        self._pause = Pause.of(self.start_time, self._pause)
        return super().finalize()

    def result(self) -> Result:
        self._mend()
        engine = self._current(read_members=False)[0]
        if self.is_initialized and not engine.generation.over:
            self._set_optimum()
        res = super().result()
        if pause := Pause.of(self.start_time, self._pause):
            res.end_time, res.exec_time = pause.end_time, pause.end_time - pause.start_time
        if engine.archive:
            res.pop = batches.to_population(engine.space, engine.archive.batch)
        if engine.failures.count and engine.failures.only:
            warnings.warn(engine.failures.explanation(), RuntimeWarning, stacklevel=1)
            res.opt = res.X = res.F = res.CV = res.G = res.H = None
        return res

    def __getstate__(self) -> dict[str, Any]:
        return checkpoint.pack(
            vars(self)
            | {"_pause": Pause.of(self.start_time, self._pause), "_closing": False}
            | {"_left_open": self._left_open or self._closing}
            # A shallow copy of the algorithm must keep the population that it has now.
            | {"_engine": copy.copy(self._engine), "_views": copy.copy(self._views)}
        )

    def __setstate__(self, state: dict[str, Any]) -> None:
        checkpoint.unpack(self, state)


# The rest of the package uses these functions. As methods, they would become public names.


def engine_of(algorithm: EngineAlgorithm, read_members: bool = True) -> tuple[Engine, Context]:
    """The algorithm's engine, and the context for a call of it."""
    return algorithm._current(read_members)


def restart_engine(algorithm: EngineAlgorithm) -> Engine:
    """Give the algorithm a new engine, which knows only its populations."""
    return algorithm._replace_engine()


def current_optimum(algorithm: Any) -> Population:
    """Any pymoo algorithm's `opt`. Ours bring it up to date only at the end of a generation."""
    if isinstance(algorithm, EngineAlgorithm):
        algorithm._set_optimum()
    return algorithm.opt


def begin_without_asking(algorithm: EngineAlgorithm) -> None:
    """Start the clock and tell the sampling's evaluated designs, to go on with a logged run."""
    algorithm._initialize()
    given = listed_designs(algorithm.initialization.sampling)
    if not algorithm._tell_warm_start() and len(paid := given[has_values(given)]):
        engine, context = algorithm._current()
        engine.expect_first(len(paid), context)
        algorithm.tell(paid)
    algorithm._count.open(algorithm.evaluator)
