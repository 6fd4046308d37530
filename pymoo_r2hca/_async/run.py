"""The loop: hand designs out, log what comes back, and only then tell it."""

import warnings
from collections import deque
from contextlib import suppress
from typing import Any

import numpy as np
from pymoo.core.individual import Individual
from pymoo.core.population import Population

from pymoo_r2hca._async.driver import Driver
from pymoo_r2hca._named.outputs import StatementError
from pymoo_r2hca._named.problem import outputs_of
from pymoo_r2hca._pymoo.base import BOTH_KINDS_FAILED, switch_kind
from pymoo_r2hca._pymoo.individuals import population, read
from pymoo_r2hca._pymoo.progress import evaluation_limits
from pymoo_r2hca._store.log import Log, NoLog
from pymoo_r2hca._workers.simulation import Outcome
from pymoo_r2hca._workers.workers import Workers

_TRIAL = 20  # evaluations at least. Where four in five fail, all of these do in one run of 90.
_REPLAY = 1000  # evaluations in memory at once


class Run:
    """Until one evaluation returns, the run is on *trial*: errors are neither logged nor told.

    A bug, or a licence server that is down, then leaves nothing behind that a new call must keep.
    """

    def __init__(self, algorithm: Any, workers: Workers, log: Log | NoLog) -> None:
        self._driver, self._workers, self._log = Driver(algorithm), workers, log
        self._problem = algorithm.problem
        self._queue: deque[int] = deque()  # The ids of pending designs that have not been sent.
        self._trial = max(_TRIAL, workers.free())
        self._proven = self._warned = False
        self._other_kind_error: str | None = None

    def complete(self) -> Any:
        if self._log.n_asked:
            self._resume()
        else:
            self._begin()
        try:
            while self._step():
                pass
        except BaseException:
            self._rescue()
            raise
        return self._driver.end()

    def _begin(self) -> None:
        self._queue = deque(first := self._driver.begin())
        self._log.begin(self._designs(first))

    def _resume(self) -> None:
        algorithm, [(example, _)] = self._driver.algorithm, next(self._log.finished(1))
        self._driver.resume(self._log.n_first, self._log.n_asked, example)
        for rows in self._log.finished(_REPLAY):
            self._proven |= any(out for _, out in rows)
            self._driver.tell(population([self._filled(Individual(X=x), out) for x, out in rows]))
        unfinished = dict(self._log.unfinished())
        pop = population([Individual(X=x) for x in unfinished.values()])
        self._queue += self._driver.expect(pop, list(unfinished))
        spent = algorithm.evaluator.n_eval
        if spent > max(evaluation_limits(algorithm.termination), default=spent):
            warnings.warn(
                f"The log already holds {spent} evaluations, more than the termination allows. "
                "The result uses them all.",
                stacklevel=4,
            )

    def _designs(self, ids: list[int]) -> list[tuple[int, Any]]:
        return list(zip(ids, read(self._driver.pending(ids), "X"), strict=True)) if ids else []

    def _step(self) -> bool:
        """False once the run is over."""
        workers, finished = self._workers, self._workers.finished
        allowed = min(self._driver.left(), self._trial or np.inf) - workers.n_out()
        if (n := int(min(workers.free(), allowed))) > 0:
            self._hand_out(n)
        if len(finished) == workers.n_out() and (n > 0 or allowed <= 0):  # No more will come.
            if not finished:
                return False
            self._judge_trial()
        else:
            self._wait()
        if any(outcome.error is None for outcome in finished.values()):
            self._trial = 0
        if finished and not self._trial:
            self._take_in()
        return True

    def _hand_out(self, n: int) -> None:
        old = [self._queue.popleft() for _ in range(min(n, len(self._queue)))]
        designs = self._designs(old + (self._driver.ask(n - len(old)) if n > len(old) else []))
        self._log.ask(designs[len(old) :])
        for number, x in designs:
            self._workers.submit(number, x)

    def _wait(self) -> None:
        """Until an outcome comes, or the number of free workers changes."""
        workers = self._workers
        before = len(workers.finished), workers.free()
        workers.wait()
        while (len(workers.finished), workers.free()) == before:
            self._log.flush()
            workers.wait()
        self._stop_at_a_mistake()
        errors = [outcome.error for outcome in workers.finished.values() if outcome.error]
        if errors and not self._warned:
            self._warned = True
            message = "An evaluation failed, and the run goes on. This is shown only once.\n"
            warnings.warn(message + errors[0], RuntimeWarning, stacklevel=5)

    def _stop_at_a_mistake(self) -> None:
        """Such as a misspelt output. Once some design has succeeded, it is only a failure."""
        outcomes = self._workers.finished.values()
        if mistakes := [outcome.mistake for outcome in outcomes if outcome.mistake]:
            sound = any(np.isfinite(outcome.out.get("F", np.nan)).all() for outcome in outcomes)
            if not (sound or self._driver.has_succeeded()):
                raise StatementError(mistakes[0])

    def _judge_trial(self) -> None:
        finished = self._workers.finished
        errors = [outcome.error for outcome in finished.values() if not outcome.timed_out]
        # The last few designs of a run that has worked before may well all be bad ones.
        if errors and not (self._proven and len(finished) < self._trial):
            self._log.withdraw(list(finished))
            if self._other_kind_error is None and self._try_other_kind(errors[0]):
                return
            if self._other_kind_error is not None:
                errors[0] = f"{self._other_kind_error}\n\n{BOTH_KINDS_FAILED} Then:\n\n{errors[0]}"
            fix = "return None" if outputs_of(self._problem) else 'set out["F"] to NaN'
            raise RuntimeError(
                f"The first {len(finished)} evaluations all failed, which looks like a bug. If "
                f"such failures are expected, catch them and {fix}. The first error:\n\n{errors[0]}"
            )
        self._trial = 0

    def _try_other_kind(self, error: str | None) -> bool:
        """Begin again with dicts in place of arrays, or the reverse, if that may be the cause."""
        if not switch_kind(self._driver.algorithm):
            return False
        self._other_kind_error, self._warned = error, False
        self._log.withdraw(list(self._queue))
        self._workers.finished.clear()
        self._begin()
        return True

    def _take_in(self) -> None:
        finished = self._workers.finished
        pop = self._driver.pending(list(finished))
        self._record(pop, finished)
        outcomes = list(finished.values())
        finished.clear()
        for member, outcome in zip(pop, outcomes, strict=True):
            self._filled(member, outcome.out)
        self._driver.tell(pop)

    def _record(self, pop: Population, outcomes: dict[int, Outcome]) -> None:
        self._log.finish(list(zip(outcomes, read(pop, "X"), outcomes.values(), strict=True)))

    def _filled(self, member: Individual, out: dict[str, Any]) -> Individual:
        problem = self._problem
        widths = {"F": problem.n_obj, "G": problem.n_ieq_constr, "H": problem.n_eq_constr}
        out = {key: np.full(width, np.nan) for key, width in widths.items()} | out
        member.set_by_dict(**out)
        member.evaluated.update(out)
        return member

    def _rescue(self) -> None:
        """Log what has been paid for. Errors are left: the interruption may have caused them."""
        self._workers.gather()
        paid = {number: it for number, it in self._workers.finished.items() if it.error is None}
        with suppress(OSError):  # The disk may be why we are here.
            self._record(self._driver.pending(list(paid)), paid)
