"""The loop: hand designs out, log what comes back, and only then tell it."""

import warnings
from collections import deque
from contextlib import suppress
from itertools import compress
from typing import Any

import numpy as np
from pymoo.core.population import Population

from pymoo_r2hca._async.driver import Driver
from pymoo_r2hca._async.log import Log, NoLog
from pymoo_r2hca._async.outage import CONTROL, OutageDetector, Verdict
from pymoo_r2hca._async.resume import resume
from pymoo_r2hca._log.numbering import note_rows
from pymoo_r2hca._log.rows import fill, has_failed
from pymoo_r2hca._named.outputs import StatementError
from pymoo_r2hca._named.problem import outputs_of
from pymoo_r2hca._pymoo.adapter import amend_old_data, old_data
from pymoo_r2hca._pymoo.base import BOTH_KINDS_FAILED, switch_kind
from pymoo_r2hca._pymoo.goals import stated_goals
from pymoo_r2hca._pymoo.individuals import read
from pymoo_r2hca._workers.simulation import Outcome
from pymoo_r2hca._workers.workers import Workers

_TRIAL = 20  # evaluations at least. Where four in five fail, all of these do in one run of 90.


class Run:
    """Until one evaluation returns, the run is on *trial*: errors are neither logged nor told.

    A bug, or a licence server that is down, then leaves nothing behind that a new call must keep.
    Once a design is known to work, the `OutageDetector` takes over.
    """

    def __init__(self, algorithm: Any, workers: Workers, log: Log | NoLog) -> None:
        self._driver, self._workers, self._log = Driver(algorithm), workers, log
        self._detector = OutageDetector(workers, log.next_number)
        self._problem = algorithm.problem
        self._queue: deque[int] = deque()  # The ids of pending designs that have not been sent.
        self._trial = max(_TRIAL, workers.free())
        self._warned = False
        self._other_kind_error: str | None = None

    def complete(self, retry_failures: bool) -> Any:
        log, algorithm = self._log, self._driver.algorithm
        if isinstance(log, Log):
            if log.notice:
                warnings.warn(log.notice, stacklevel=3)
            log.note_goals(stated_goals(algorithm))
            amend_old_data(algorithm, *log.bring(old_data(algorithm).tolist()))
            if retry_failures:
                log.retry_failures()
        if isinstance(log, Log) and log.n_asked:
            self._queue += resume(self._driver, log, self._detector)
            self._trial *= self._detector.known_good is None
        else:
            self._begin()
        try:
            while self._step():
                pass
        except BaseException:
            self._rescue()
            raise
        self._report_failures()
        res = self._driver.end()
        if isinstance(log, Log) and len(shown := res.pop if res.opt is None else res.opt):
            note_rows(res, shown, log.positions(shown.tolist(), self._driver.ids(shown)))
        return res

    def _begin(self) -> None:
        self._queue = deque(first := self._driver.begin())
        self._log.begin(self._designs(first))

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
            self._sift()
        return True

    def _hand_out(self, n: int) -> None:
        old = [self._queue.popleft() for _ in range(min(n, len(self._queue)))]
        designs = self._designs(old + (self._driver.ask(n - len(old)) if n > len(old) else []))
        self._log.ask(designs[len(old) :])
        for key, x in designs:
            self._workers.submit(key, x, self._log.next_number())

    def _wait(self) -> None:
        """Until an outcome comes, or the number of free workers changes."""
        workers = self._workers
        before = len(workers.finished), workers.free()
        workers.wait()
        while (len(workers.finished), workers.free()) == before:
            self._log.flush()
            workers.wait()
        self._stop_at_a_mistake()
        for outcome in workers.finished.values():
            if not self._warned and has_failed(outcome.out):
                self._warned = True
                message = "An evaluation failed, and the run goes on. This is shown only once.\n"
                warnings.warn(message + _reason(outcome), RuntimeWarning, stacklevel=5)

    def _stop_at_a_mistake(self) -> None:
        """Such as a misspelt output. Once some design has succeeded, it is only a failure."""
        outcomes = self._workers.finished.values()
        mistakes = [outcome.mistake for outcome in outcomes if outcome.mistake]
        untried = mistakes and self._detector.known_good is None
        if untried and all(has_failed(outcome.out) for outcome in outcomes):
            raise StatementError(mistakes[0])

    def _judge_trial(self) -> None:
        finished = self._workers.finished
        errors = [outcome.error for outcome in finished.values() if not outcome.timed_out]
        # The last few designs of a run that has logged others may well all be bad ones.
        if errors and not (self._log.n_asked and len(finished) < self._trial):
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

    def _sift(self) -> None:
        """Take in the outcomes that the detector does not hold back, and act on its verdict."""
        finished, detector = self._workers.finished, self._detector
        control = finished.pop(CONTROL, None)
        fresh = [key for key in finished if key not in detector.held]
        pop = self._driver.pending(fresh)
        for key, x in zip(fresh, read(pop, "X"), strict=True):
            detector.hear(key, x, finished[key])
        accepted = np.array([key not in detector.held for key in fresh], bool)
        self._take_in(list(compress(fresh, accepted)), pop[accepted])
        if control is None or (verdict := detector.judge(control)) is None:
            return
        innocent = detector.settle(verdict)
        told = {key: x for key, x in innocent.items() if finished.pop(key, None) is None}
        self._log.take_back(list(told))
        if verdict is Verdict.OUTAGE:
            self._stop_at_an_outage(control, len(innocent))
        if verdict is Verdict.BROKEN_WORKER:
            self._driver.take_back(told)
            self._queue.extendleft(reversed(innocent))
            message = "A worker failed even on a design that works, and has been replaced."
            warnings.warn(f"{message} Its failures are tried again.", RuntimeWarning, stacklevel=5)
        self._take_in(list(finished), self._driver.pending(list(finished)))

    def _stop_at_an_outage(self, control: Outcome, n_failed: int) -> None:
        workers, slot = self._workers, control.evaluation.slot
        workers.recall()
        if running := workers.n_out() - len(workers.finished):
            message = f"The simulator is failing. The run stops when {running} more have finished."
            warnings.warn(message, RuntimeWarning, stacklevel=6)
        while workers.n_out() > len(workers.finished):
            workers.wait()
            self._record_successes()
        advice = "repeat the call to go on from the log"
        if isinstance(self._log, NoLog):
            advice = 'start again, with log="run.db" so that such a run can go on'
        raise RuntimeError(
            f"A design that had worked now fails again and again (slot {slot}), so the fault "
            f"is in the simulator's environment. The last {n_failed} failures do not count. Mend "
            f"it, and {advice}. The error:\n\n{_reason(control)}"
        )

    def _take_in(self, ids: list[int], pop: Population) -> None:
        if not ids:
            return
        finished = self._workers.finished
        self._log.finish(list(zip(ids, read(pop, "X"), [finished[it] for it in ids], strict=True)))
        for member, key in zip(pop, ids, strict=True):
            fill(self._problem, member, finished.pop(key).out)
        self._driver.tell(pop)

    def _record_successes(self) -> None:
        finished = self._workers.finished
        if ids := [key for key, it in finished.items() if key and not has_failed(it.out)]:
            self._log.finish([(key, x, finished[key]) for key, x in self._designs(ids)])
        for key in ids:
            del finished[key]

    def _rescue(self) -> None:
        """Log what has been paid for. Failures are left: the interruption may have caused them."""
        self._workers.recall()
        self._workers.gather()
        with suppress(OSError, RuntimeError):  # The log may be why we are here.
            self._record_successes()

    def _report_failures(self) -> None:
        n_failed, n_sound = self._detector.n_failed, self._detector.n_sound
        count = f"{n_failed} of {n_failed + n_sound} evaluations failed."
        count = count if n_sound else f"No finite value was found: {count}"
        advice = (
            " read_log shows their outputs or errors, and retry_failures=True tries them again."
        )
        if n_failed:
            warnings.warn(count + advice * isinstance(self._log, Log), RuntimeWarning, stacklevel=4)


def _reason(outcome: Outcome) -> str:
    if measured := outcome.out.get("outputs"):
        return f"It lacks a usable value for an objective or a limit: {measured!r:.300}"
    return outcome.error or "It returned None, NaN or infinity."
