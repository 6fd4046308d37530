"""The loop: hand designs out, log what comes back, and only then tell it."""

import warnings
from collections import deque
from contextlib import suppress
from itertools import count
from typing import Any

import numpy as np
from pymoo.core.individual import Individual
from pymoo.core.population import Population

from pymoo_r2hca._async.feed import Feed
from pymoo_r2hca._async.log import Log, NoLog
from pymoo_r2hca._async.simulation import Outcome
from pymoo_r2hca._async.workers import Workers
from pymoo_r2hca._pymoo.individuals import population
from pymoo_r2hca._pymoo.progress import evaluation_limits

_TRIAL = 20  # evaluations at least. Where four in five fail, all of these do in one run of 90.
_REPLAY = 1000  # evaluations in memory at once


class Run:
    """Until one evaluation returns, the run is on *trial*: errors are neither logged nor told.

    A bug, or a licence server that is down, then leaves nothing behind that a new call must keep.
    """

    def __init__(self, algorithm: Any, workers: Workers, log: Log | NoLog) -> None:
        self._feed, self._workers, self._log = Feed(algorithm), workers, log
        self._problem = algorithm.problem
        self._queue: deque[tuple[int, Individual]] = deque()  # asked for, and not yet sent
        self._out: dict[int, Individual] = {}  # sent, and not yet told
        self._numbers = count(log.n_asked + 1)
        self._trial = max(_TRIAL, workers.free())
        self._proven = self._warned = False

    def complete(self) -> Any:
        if self._log.n_asked:
            self._resume()
        else:
            self._queue += self._numbered(self._feed.begin())
            self._log.begin([(number, member.X) for number, member in self._queue])
        try:
            while self._step():
                pass
        except BaseException:
            self._rescue()
            raise
        return self._feed.end()

    def _resume(self) -> None:
        algorithm = self._feed.algorithm
        self._feed.resume(self._log.n_first, self._log.n_asked)
        for rows in self._log.finished(_REPLAY):
            self._proven |= any(out for _, out in rows)
            self._feed.tell(population([self._filled(Individual(X=x), out) for x, out in rows]))
        self._queue += [(number, Individual(X=x)) for number, x in self._log.unfinished()]
        if self._queue:
            algorithm._expect(population([member for _, member in self._queue]))
        spent = algorithm.evaluator.n_eval
        if spent > max(evaluation_limits(algorithm.termination), default=spent):
            warnings.warn(
                f"The log already holds {spent} evaluations, more than the termination allows. "
                "The result uses them all.",
                stacklevel=4,
            )

    def _numbered(self, designs: Population) -> list[tuple[int, Individual]]:
        return [(next(self._numbers), member) for member in designs.tolist()]

    def _step(self) -> bool:
        """False once the run is over."""
        workers, finished = self._workers, self._workers.finished
        allowed = min(self._feed.left(), self._trial or np.inf) - len(self._out)
        if (n := int(min(workers.free(), allowed))) > 0:
            self._hand_out(n)
        if len(finished) == len(self._out) and (n > 0 or allowed <= 0):  # No more will come.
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
        new = self._numbered(self._feed.ask(n - len(self._queue))) if n > len(self._queue) else []
        self._queue += new
        self._log.ask([(number, member.X) for number, member in new])
        for _ in range(min(n, len(self._queue))):
            number, self._out[number] = self._queue.popleft()
            self._workers.submit(number, self._out[number].X)

    def _wait(self) -> None:
        """Until an outcome comes, or the number of free workers changes."""
        workers = self._workers
        before = len(workers.finished), workers.free()
        workers.wait()
        while (len(workers.finished), workers.free()) == before:
            self._log.flush()
            workers.wait()
        errors = [outcome.error for outcome in workers.finished.values() if outcome.error]
        if errors and not self._warned:
            self._warned = True
            message = "An evaluation failed, and the run goes on. This is shown only once.\n"
            warnings.warn(message + errors[0], RuntimeWarning, stacklevel=5)

    def _judge_trial(self) -> None:
        finished = self._workers.finished
        errors = [outcome.error for outcome in finished.values() if not outcome.timed_out]
        # The last few designs of a run that has worked before may well all be bad ones.
        if errors and not (self._proven and len(finished) < self._trial):
            self._log.withdraw(list(finished))
            raise RuntimeError(
                f"The first {len(finished)} evaluations all failed, which looks like a bug. If "
                'such failures are expected, catch them and set out["F"] to NaN. '
                f"The first error:\n\n{errors[0]}"
            )
        self._trial = 0

    def _take_in(self) -> None:
        finished = self._workers.finished
        self._record(finished)
        members = [self._filled(self._out.pop(n), outcome.out) for n, outcome in finished.items()]
        finished.clear()
        self._feed.tell(population(members))

    def _record(self, outcomes: dict[int, Outcome]) -> None:
        self._log.finish([(n, self._out[n].X, it) for n, it in outcomes.items() if n in self._out])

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
        with suppress(OSError):  # The disk may be why we are here.
            self._record({n: it for n, it in self._workers.finished.items() if it.error is None})
