"""The steps of a run: ask, evaluate, tell, and going on after a stop."""

from math import inf
from typing import Any

from pymoo.algorithms.base.genetic import GeneticAlgorithm
from pymoo.core.population import Population
from pymoo.core.result import Result

from pymoo_r2hca._breeding.defaults import Parts
from pymoo_r2hca._pymoo.individuals import joined
from pymoo_r2hca._run import checkpoint
from pymoo_r2hca._run.budget import Bill, Generation, Pause, affordable, affordable_part
from pymoo_r2hca._run.evaluation import evaluate, try_both_kinds
from pymoo_r2hca._run.limits import (
    as_termination,
    check_budgets,
    set_limit,
    warn_if_limit_is_dropped,
)
from pymoo_r2hca._run.result import Failures, optimum
from pymoo_r2hca._run.telling import as_evaluated


class Loop(GeneticAlgorithm):
    """pymoo's loop with exact budgets, safe checkpoints and tolerance of failed evaluations.

    A generation is `pop_size` children, however many batches they come in. Subclasses may override:

    - `_prepare`: checks and set-up that need the problem, before anything is evaluated.
    - `_breed(n)`: the next batch, of at most `n` children.
    - `_survive(pop)`: choose the next `self.pop` from the old one followed by the new members.
    - `_batch_weight(infills)`: how many children a batch counts as towards the generation.
    - `_generation_size`: how many children make a generation.
    """

    _is_host = False  # It needs nothing that `R2HCASurvival` does for pymoo's algorithms.
    _other_kind: Parts | None = None  # Until it is known whether designs are dicts or arrays.

    def __init__(self, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self._prepared = False
        self._pending: Population | None = None  # bred by `next`, but not yet taken in
        self._closing = False  # inside `_post_advance`
        self._left_open = False  # copied or interrupted there, before `n_iter` was raised
        self._generation, self._bill, self._failures = Generation(), Bill(), Failures()
        self._pause: Pause | None = None

    def _prepare(self) -> None:
        check_budgets(self.termination)

    def _batch_size(self) -> int:
        return self.n_offsprings or self.pop_size

    def _generation_size(self) -> int:
        return self.pop_size

    def _setup(self, problem: Any, **kwargs: Any) -> None:
        self._prepared = False
        self._mend()

    def _mend(self) -> None:
        """Finish whatever a wrapper, a checkpoint or an exception has left undone."""
        if self.problem is None:
            raise RuntimeError("Call setup(problem) before ask, tell or next.")
        if not self._prepared:  # pymoo's constraint wrappers skip `_setup`.
            self._prepare()
            self._prepared = True
        if self._left_open:
            self._left_open = False
            self.n_iter += 1
            if self.archive is not None and self.off is not None:
                self.archive: Any = self.archive.add(self.off)

    def _resume(self) -> None:
        self._mend()
        if self._pause is not None:
            checkpoint.complete_history_entry(self)
            self._pause.end(self)
            self._pause = None

    def run(self) -> Result:
        """Go on until the termination is met."""
        warn_if_limit_is_dropped(self)
        try:
            if self.has_next():
                self.next()
                self._hurry()
            return super().run()
        finally:
            self._pause = Pause.of(self)

    def _hurry(self, until: float = inf) -> None:
        """Take steps by a quicker way than `next`, if there is one, up to `until` evaluations."""

    def run_until(self, termination: Any) -> Result:
        """Go on with a finished, stored or interrupted run, under a new limit.

        `termination` is as in `minimize`, and counts from the start of the run: after 1,000
        evaluations, `("n_eval", 1500)` makes 500 more.
        """
        termination = as_termination(termination)
        if self.problem is None:
            raise RuntimeError("This algorithm has no run to go on with: start it with minimize.")
        self._resume()
        set_limit(self, termination)
        if self._pending is not None:
            self._pending = affordable_part(self, self._pending)
        res = self.run()
        res.algorithm = self
        return res

    def next(self) -> None:
        """Breed, evaluate and select. If evaluating raises, the next call retries the batch."""
        self._resume()
        if self._other_kind is None:
            self._evaluate_pending()
        else:
            try_both_kinds(self)
        self.advance(infills=self._pending)

    def _evaluate_pending(self) -> None:
        if self._pending is None:
            self._pending = self.infill()
        if self._pending is not None:
            evaluate(self, self._pending)

    def infill(self) -> Population | None:
        self._resume()
        if self.is_initialized:
            infills = self._infill()
        else:
            self._initialize()
            infills = self._initialize_infill()
            self._generation.expect_first(self, len(infills))
        if infills is not None:
            self._bill.open(self, infills)
            for member in infills.tolist():
                member.data["n_gen"] = member.data["n_iter"] = self.n_iter
        return infills

    def _initialize_infill(self) -> Population:
        return affordable_part(self, super()._initialize_infill())

    def _infill(self) -> Population | None:
        children = self._children(affordable(self, self._batch_size()))
        if not len(children):
            self.termination.force_termination = True
            return None
        self._generation.missing = max(self._batch_size() - len(children), 0)
        return children

    def _children(self, n: int) -> Population:
        """At most `n` designs: sampled while all have failed, as their children would too."""
        lost = self._failures.only and callable(self.initialization.sampling)
        return self._sample(n) if lost else self._breed(n)

    def _expect(self, designs: Population) -> Population:
        """Note that designs which `_children` did not make are out. Returns the new ones."""
        return designs

    def _sample(self, n: int) -> Population:
        return self.initialization.do(
            self.problem, n, algorithm=self, random_state=self.random_state
        )[:n]

    def _breed(self, n: int) -> Population:
        return self.mating.do(
            self.problem, self.pop, n, algorithm=self, random_state=self.random_state
        )

    def advance(self, infills: Any = None, **kwargs: Any) -> Any:
        self._resume()
        infills = as_evaluated(self.problem, infills)
        if infills is None and not self.is_initialized:
            raise ValueError("infills is empty, but the first tell needs an individual.")
        if self.start_time is None:  # Told before being asked.
            self._initialize()
            self._generation.expect_first(self, 1)
        if infills is None:
            self._generation.over = self.termination.force_termination
        else:
            self._failures.add(self.problem, infills)
            if infills is self._pending:  # From `next`: the evaluator knows what it cost.
                self._bill.total = self.evaluator.n_eval
            else:
                self._bill.add(self, len(infills))
            self._generation.add(self, self._batch_weight(infills))
        self._pending = self._other_kind = None
        return super().advance(infills=infills, **kwargs)

    def _batch_weight(self, infills: Population) -> int:
        return len(infills) + self._generation.missing

    def _initialize_advance(self, infills: Any = None, **kwargs: Any) -> None:
        self._survive(infills)

    def _advance(self, infills: Any = None, **kwargs: Any) -> None:
        if infills is not None:
            self._survive(joined(self.pop, infills))

    def _survive(self, pop: Population) -> None:
        self.pop: Population = self.survival.do(
            self.problem,
            pop,
            n_survive=self.pop_size,
            algorithm=self,
            random_state=self.random_state,
        )

    def _post_advance(self) -> None:
        if not self._generation.over:
            # Whoever tells part of a batch may read `opt`. After every step it would cost too much.
            if self.opt is None or (self.off is not None and len(self.off) < self._batch_size()):
                self._set_optimum()
            return
        self._closing = True
        try:
            super()._post_advance()
        except BaseException as error:
            self._left_open = True
            if isinstance(error, AssertionError) and self._failures.only:
                raise RuntimeError(self._failures.explanation()) from error
            raise
        finally:
            self._closing = False

    def _set_optimum(self) -> None:
        self.opt = optimum(self.problem, self.pop)

    def finalize(self) -> Any:
        self._pause = Pause.of(self)
        return super().finalize()

    def result(self) -> Result:
        self._mend()
        if self.is_initialized and not self._generation.over:
            self._set_optimum()
        res = super().result()
        if pause := Pause.of(self):
            res.end_time, res.exec_time = pause.end_time, pause.end_time - pause.start_time
        self._failures.keep_out_of(res)
        return res

    def __getstate__(self) -> dict[str, Any]:
        return checkpoint.pack(self)

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(checkpoint.unpack(state))
