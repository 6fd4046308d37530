"""Evaluating given designs on workers, and keeping their outcomes in a log."""

import os
import secrets
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import replace
from itertools import count

import numpy as np
from pymoo.core.problem import Problem

from pymoo_r2hca._checks import check_count, check_number
from pymoo_r2hca._evaluations.members import from_outs, out_has_failed
from pymoo_r2hca._evaluations.record import Evaluations, joined, objects
from pymoo_r2hca._log.database import as_path
from pymoo_r2hca._log.writing import Log
from pymoo_r2hca._problem.named import schema_of
from pymoo_r2hca._run.review import review
from pymoo_r2hca._text import masked
from pymoo_r2hca._workers.simulation import Outcome
from pymoo_r2hca._workers.workers import Workers


class NoLog:
    """Stands in where there is no log. It keeps nothing, but numbers the evaluations."""

    def __init__(self) -> None:
        self.next_number = count(1).__next__

    def __getattr__(self, name: str) -> Callable[..., None]:
        return lambda *args, **kwargs: None


class Bench:
    """A problem's workers and its log."""

    def __init__(self, problem: Problem, workers: Workers, log: Log | NoLog) -> None:
        self.schema, self.workers, self.log = schema_of(problem), workers, log
        self.last_failure = ""  # Why a known design has last failed.

    def _finished(self, designs: dict[int, object]) -> Iterator[tuple[int, Outcome]]:
        """Evaluate the designs side by side, and yield each key and outcome as it finishes."""
        workers, waiting = self.workers, list(designs)[::-1]
        while waiting or workers.n_out():
            for _ in range(min(workers.free(), len(waiting))):
                key = waiting.pop()
                workers.submit(key, designs[key], self.log.next_number())
            workers.wait()
            for key in list(workers.finished):
                outcome = workers.finished.pop(key)
                if out_has_failed(outcome.out):
                    self.last_failure = reason_for(outcome)
                yield key, outcome

    def evaluate(self, designs: np.ndarray) -> Evaluations:
        """Evaluate known designs as a check, outside the budget and the log."""
        outcomes = dict(self._finished(dict(enumerate(designs))))
        outs = [outcomes[key].out for key in range(len(designs))]
        return from_outs(self.schema, list(designs), outs)

    def logged(self, ids: list[int], designs: list[object], outcomes: list[Outcome]) -> Evaluations:
        """Log the outcomes of these designs, and return them as evaluations."""
        rows = from_outs(self.schema, designs, [it.out for it in outcomes])
        rows.notes["asked"] = np.array(ids, int)
        if not (isinstance(self.log, Log) and ids):
            return rows
        rows.notes["seconds"] = np.array([it.seconds for it in outcomes])
        rows.notes["finished"] = np.full(len(ids), time.time())
        rows.notes["error"] = objects(it.error for it in outcomes)
        return replace(rows, numbers=self.log.write(rows))

    def repeat(self, designs: list[object], adopt_log: bool) -> Evaluations:
        """Evaluate and log the designs, outside any run, and return them in the same order."""
        log, first = self.log, 1
        if isinstance(log, Log):
            used = review(log, self.evaluate, adopt_log)[0].notes["asked"].tolist()
            first += max([0, *used, *log.unfinished()])
            log.note(n_first=log.about.get("n_first", len(designs)))
        else:  # The numbers seed the workers, and a second call must not draw the same noise.
            log.next_number = count(2**30 + secrets.randbelow(2**29)).__next__
        by_id = dict(enumerate(designs, first))
        rows = {key: self.logged([key], [by_id[key]], [it]) for key, it in self._finished(by_id)}
        return joined([rows[key] for key in by_id])


@contextmanager
def open_bench(
    problem: Problem,
    n_workers: int | None,
    executor: object,
    log: str | os.PathLike[str] | None,
    timeout: float | None,
) -> Iterator[Bench]:
    """Check these arguments of `minimize_async`, start the workers and open the log."""
    n_workers = None if n_workers is None else check_count("n_workers", n_workers)
    timeout = None if timeout is None else check_number("timeout", timeout, 0.001, 1e9)
    with ExitStack() as stack:
        workers = stack.enter_context(closing(Workers(problem, executor, n_workers, timeout)))
        kept = NoLog() if log is None else Log(as_path("log", log), schema_of(problem))
        stack.callback(kept.close)
        yield Bench(problem, workers, kept)


def reason_for(failure: Outcome) -> str:
    measured = failure.out.get("outputs")
    if measured:
        return f"It lacks a usable value for an objective or a limit: {masked(repr(measured)):.300}"
    return failure.error or "It returned None, NaN or infinity."
