"""The loop: hand designs out, log what comes back, and only then tell it."""

import re
import warnings
from collections import deque
from contextlib import suppress

import numpy as np
from pymoo.core.algorithm import Algorithm
from pymoo.core.result import Result

from pymoo_r2hca._evaluations.members import out_has_failed as has_failed
from pymoo_r2hca._evaluations.record import REJECTED, Evaluations, joined
from pymoo_r2hca._evaluations.repeats import SimulatorFails, check_old_data
from pymoo_r2hca._log.writing import Log
from pymoo_r2hca._problem.outputs import StatementError
from pymoo_r2hca._pymoo.base import BOTH_KINDS_FAILED
from pymoo_r2hca._pymoo.rescue import settings_for_log
from pymoo_r2hca._run.bench import Bench, NoLog, reason_for
from pymoo_r2hca._run.driver import Driver
from pymoo_r2hca._run.outage import CONTROL, OutageDetector, Verdict
from pymoo_r2hca._run.resume import import_old_data, resume
from pymoo_r2hca._run.review import review
from pymoo_r2hca._workers.simulation import Outcome

_TRIAL = 20  # evaluations at least. Where four in five fail, all of these do in one run of 90.
# These exceptions come from mistakes in code, and seldom from a design that cannot be simulated.
_BUG = re.compile(
    r"^(Name|UnboundLocal|Import|ModuleNotFound|Attribute|Type|Key|Index)Error\b", re.M
)


class Run:
    """One call of `minimize_async`.

    Until some evaluation returns, the run is on *trial*, and errors are neither logged nor told. A
    bug then stops it early, and leaves nothing behind. Once a design is known to work, the
    `OutageDetector` takes over.
    """

    def __init__(self, algorithm: Algorithm, bench: Bench) -> None:
        self._driver, self._bench = Driver(algorithm), bench
        self._workers, self._log = bench.workers, bench.log
        self._detector = OutageDetector(bench.workers, bench.log.next_number)
        self._queue: deque[int] = deque()  # The ids of pending designs that have not been sent.
        self._sent: dict[int, object] = {}  # The designs that have been sent, by their ids.
        self._untold: list[Evaluations] = []  # They were logged while the run was stopping.
        self._centre_ids: list[int] | None = None  # Those of the regions that the log knows.
        self._trial = max(_TRIAL, bench.workers.free())
        self._warned = self._is_resumed = False
        self._other_kind_error: str | None = None
        self._first_error: str | None = None  # That of a trial in which nothing returned.

    def complete(self, adopt_log: bool, retry_failures: bool) -> Result:
        try:
            if isinstance(self._log, Log):
                self._take_up(self._log, adopt_log, retry_failures)
            else:
                self._check(self._driver.old_data())
        except SimulatorFails as error:
            error.add_note(self._bench.last_failure)
            raise
        if not self._is_resumed:
            self._begin()
        try:
            while self._step():
                pass
            if self._first_error and not self._detector.n_sound:
                raise RuntimeError(
                    f"Every evaluation failed. The first error:\n\n{self._first_error}"
                )
        except BaseException as error:
            self._rescue(error)
            raise
        self._report_failures()
        return self._driver.end()

    def _take_up(self, log: Log, adopt_log: bool, retry_failures: bool) -> None:
        algorithm, detector = self._driver.algorithm, self._detector
        logged, has_changed = review(log, self._bench.evaluate, adopt_log)
        self._driver.recall_regions(logged, log.about.get("regions") or [])
        log.note(**settings_for_log(algorithm))
        logged = import_old_data(self._driver.old_data(), logged, log, self._check)
        self._driver.replace_record(logged)
        self._is_resumed = bool((logged.notes["asked"] > 0).any())
        if "n_sent" in log.about or self._is_resumed:
            self._driver.reseed(log.about.get("n_sent", 0))
        if not self._is_resumed:
            log.withdraw(log.unfinished())
            return
        first, spent = resume(self._driver, log, logged, retry_failures, has_changed)
        self._queue += first
        detector.n_failed = int((spent.failed & spent.notes["failed then"]).sum())
        detector.n_sound = len(spent) - detector.n_failed
        for design in spent.designs[(spent.status != REJECTED) & ~spent.failed][-1:]:
            detector.known_good, self._trial = design, 0

    def _check(self, old: Evaluations) -> None:
        if not self._driver.algorithm.trust_sampling:
            check_old_data(old, self._bench.evaluate)

    def _begin(self) -> None:
        first = self._driver.begin()
        self._queue = deque(first)
        self._log.ask(self._driver.designs(first))
        self._log.note(n_first=len(first))

    def _step(self) -> bool:
        """Hand out designs and take in outcomes. Return False once the run is over."""
        workers, finished = self._workers, self._workers.finished
        allowed = min(self._driver.left(), self._trial or np.inf) - workers.n_out()
        n = int(min(workers.free(), allowed))
        if n > 0:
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
            self._take_in_outcomes()
        return True

    def _hand_out(self, n: int) -> None:
        new = self._driver.ask(n - len(self._queue))
        self._queue += new
        sent = [self._queue.popleft() for _ in range(min(n, len(self._queue)))]
        designs = self._driver.designs(list(dict.fromkeys(sent + new)))
        self._log.ask({key: designs[key] for key in new})
        for key in sent:
            self._sent[key] = designs[key]
            self._workers.submit(key, designs[key], self._log.next_number())

    def _wait(self) -> None:
        """Wait until an outcome comes, or the number of free workers changes."""
        workers = self._workers
        before = len(workers.finished), workers.free()
        workers.wait()
        while (len(workers.finished), workers.free()) == before:
            self._log.flush()
            workers.wait()
        self._stop_at_a_mistake()
        for outcome in workers.finished.values():
            self._warn_of_failure(outcome)

    def _warn_of_failure(self, outcome: Outcome) -> None:
        if not self._warned and has_failed(outcome.out):
            self._warned = True
            message = "An evaluation failed, and the run goes on. This is shown only once.\n"
            warnings.warn(message + reason_for(outcome), RuntimeWarning, stacklevel=6)

    def _stop_at_a_mistake(self) -> None:
        """Raise at a mistake such as a misspelt output, unless some design has succeeded."""
        outcomes = self._workers.finished.values()
        mistakes = [outcome.mistake for outcome in outcomes if outcome.mistake]
        untried = mistakes and self._detector.known_good is None
        if untried and all(has_failed(outcome.out) for outcome in outcomes):
            raise StatementError(mistakes[0])

    def _judge_trial(self) -> None:
        """Stop at a bug. After any other errors the run goes on, as the designs may be to blame."""
        finished = self._workers.finished
        errors = [it.error or "" for it in finished.values() if not it.timed_out]
        if errors and self._other_kind_error is None and self._try_other_kind(errors[0]):
            return
        self._trial = 0
        if not errors:
            return
        self._first_error = errors[0]
        if self._other_kind_error is not None:
            self._first_error = (
                f"{self._other_kind_error}\n\n{BOTH_KINDS_FAILED} Then:\n\n{errors[0]}"
            )
        if all(map(_BUG.search, errors)):
            self._log.withdraw(list(finished))
            fix = "return None" if self._bench.schema.is_named else 'set out["F"] to NaN'
            raise RuntimeError(
                f"The first {len(finished)} evaluations all failed, which looks like a bug. If "
                f"such failures are expected, catch them and {fix}. The first error:\n\n"
                f"{self._first_error}"
            )

    def _try_other_kind(self, error: str | None) -> bool:
        """Begin again with dicts in place of arrays, or the reverse, if that may be the cause."""
        if not self._driver.switch_kind():
            return False
        self._other_kind_error, self._warned = error, False
        self._log.withdraw([*self._workers.finished, *self._queue])
        self._workers.finished.clear()
        self._begin()
        return True

    def _take_in_outcomes(self) -> None:
        """Take in the outcomes that the detector does not hold back, and act on its verdict."""
        finished, detector = self._workers.finished, self._detector
        control = finished.pop(CONTROL, None)
        fresh = [key for key in finished if key not in detector.held]
        for key in fresh:
            detector.add(key, self._sent[key], finished[key])
        self._take_in([key for key in fresh if key not in detector.held])
        verdict = None if control is None else detector.judge(control)
        if control is None or verdict is None:
            return
        innocent = detector.settle(verdict)
        told = {key: x for key, x in innocent.items() if finished.pop(key, None) is None}
        self._log.ask(told)
        self._log.flush()
        if verdict is Verdict.OUTAGE:
            self._stop_at_an_outage(control, len(innocent))
        if verdict is Verdict.BROKEN_WORKER:
            self._driver.refund(told)
            self._queue.extendleft(reversed(innocent))
            message = "A worker failed even on a design that works, and has been replaced."
            warnings.warn(f"{message} Its failures are tried again.", RuntimeWarning, stacklevel=5)
        self._take_in(list(finished))

    def _stop_at_an_outage(self, control: Outcome, n_failed: int) -> None:
        workers, slot = self._workers, control.evaluation.slot
        workers.recall()
        running = workers.n_out() - len(workers.finished)
        if running:
            message = f"The simulator is failing. The run stops when {running} more have finished."
            warnings.warn(message, RuntimeWarning, stacklevel=6)
        while workers.n_out() > len(workers.finished):
            workers.wait()
            self._log_successes()
        advice = "repeat the call to go on from the log"
        if isinstance(self._log, NoLog):
            advice = 'start again, with log="run.db" so that such a run can go on'
        raise RuntimeError(
            f"A design that had worked now fails again and again (slot {slot}), so the fault "
            f"is in the simulator's environment. The last {n_failed} failures do not count. Mend "
            f"it, and {advice}. The error:\n\n{reason_for(control)}"
        )

    def _take_in(self, ids: list[int]) -> None:
        if ids:
            self._driver.tell(self._logged(ids))
        if self._driver.centre_ids() != self._centre_ids:
            self._centre_ids = self._driver.centre_ids()
            self._log.note(regions=self._centre_ids)

    def _logged(self, ids: list[int]) -> Evaluations:
        """Log the outcomes of these designs, and return them as evaluations."""
        outcomes = [self._workers.finished[key] for key in ids]
        rows = self._bench.logged(ids, [self._sent[key] for key in ids], outcomes)
        for key in ids:
            del self._workers.finished[key], self._sent[key]
        return rows

    def _log_successes(self) -> None:
        finished = self._workers.finished
        ids = [key for key, it in finished.items() if key != CONTROL and not has_failed(it.out)]
        self._untold.append(self._logged(ids))

    def _rescue(self, error: BaseException) -> None:
        """Log what has been paid for. Failures are left: the interruption may have caused them."""
        self._workers.recall()
        self._workers.gather()
        with suppress(OSError, RuntimeError):  # The log may be why the run is stopping.
            self._log_successes()
        untold = joined([self._logged([]), *self._untold])
        self._driver.rescue(error, untold, isinstance(self._log, Log))

    def _report_failures(self) -> None:
        n_failed, n_sound = self._detector.n_failed, self._detector.n_sound
        text = f"{n_failed} of {n_failed + n_sound} evaluations failed."
        text = text if n_sound else f"No finite value was found: {text}"
        advice = (
            " read_log shows their outputs or errors, and retry_failures=True tries them again."
        )
        if n_failed:
            warnings.warn(text + advice * isinstance(self._log, Log), RuntimeWarning, stacklevel=4)
