"""Evaluating a batch, and counting evaluations as pymoo's evaluator does."""

from contextlib import suppress
from dataclasses import dataclass
from itertools import repeat
from operator import is_
from typing import Any

import numpy as np
from pymoo.core.algorithm import Algorithm
from pymoo.core.evaluator import Evaluator
from pymoo.core.individual import Individual, default_config
from pymoo.core.population import Population
from pymoo.core.problem import Problem

from pymoo_r2hca._checkpoint import stored_as
from pymoo_r2hca._evaluations.members import of_individuals
from pymoo_r2hca._evaluations.record import Evaluations
from pymoo_r2hca._evaluations.repeats import SimulatorFails, unlikely_streak
from pymoo_r2hca._problem.named import NamedProblem, schema_of
from pymoo_r2hca._pymoo.individuals import (
    designs,
    evaluated,
    from_designs,
    set_generation,
    to_population,
    write,
)
from pymoo_r2hca._pymoo.outputs import CheckedProblem, as_evaluated, with_checked_outputs
from pymoo_r2hca._search.batch import Batch, violation_of
from pymoo_r2hca._search.engine import Engine

_OUTPUTS = ["F", "G", "H"]
_ATTRIBUTES = set(dir(Individual())) - set(_OUTPUTS)  # An output may set one of these, such as X.
_SHORTEST_STREAK = 3  # Fewer failures in a row never suggest an outage.


@stored_as("ArrayEvaluator")
class ArrayEvaluator(Evaluator):
    """pymoo's `Evaluator` with less bookkeeping per individual. It takes untidy outputs too."""

    def eval(self, problem: Problem, pop: object, *args: object, **kwargs: object) -> Any:
        fresh = isinstance(pop, Population) and not any(m.evaluated for m in pop.tolist())
        if fresh and not args:
            kwargs["skip_already_evaluated"] = False  # pymoo's test for it is slow.
        return super().eval(problem, pop, *args, **kwargs)

    def _eval(
        self, problem: Problem, pop: Population, evaluate_values_of: list[str], **kwargs: object
    ) -> None:
        _assign(pop, _outputs(problem, designs(pop), evaluate_values_of, **kwargs))


_STOCK = ArrayEvaluator, Evaluator


def evaluate(algorithm: Algorithm, engine: Engine, batch: Batch) -> Batch:
    """Return the batch with its outputs. Its designs get individuals only if something needs them.

    If an exception interrupts it, the designs that had finished keep their outputs.
    """
    problem, evaluator = algorithm.problem, algorithm.evaluator
    if type(evaluator) in _STOCK:  # An evaluator of the user's may need the problem as it is.
        problem = with_checked_outputs(problem)
    try:
        return _evaluate(algorithm, problem, engine, batch)
    except BaseException:
        with suppress(Exception):  # There may be no finished designs, or their outputs are wrong.
            rows, out, X = problem.finished()
            pop = _individuals(algorithm, engine, batch)
            pop = pop[[not it.evaluated >= set(_OUTPUTS) for it in pop]][rows]
            write(pop, "X", X)
            _assign(pop, out)
            evaluator.n_eval += len(pop)
        raise


def _individuals(algorithm: Algorithm, engine: Engine, batch: Batch) -> Population:
    pop = to_population(engine, batch)
    set_generation(pop, algorithm.n_gen)
    return pop


def _evaluate(algorithm: Algorithm, problem: Problem, engine: Engine, batch: Batch) -> Batch:
    evaluator = algorithm.evaluator
    if batch.with_extras("individual") or batch.with_extras("original") or not _is_plain(evaluator):
        pop = _individuals(algorithm, engine, batch)
        evaluator.eval(problem, pop, algorithm=algorithm)
        return evaluated(engine, as_evaluated(algorithm.problem, pop))
    X = engine.space.decode(batch.X)
    may_edit = X.dtype == object and type(algorithm.problem) is not NamedProblem
    before = [tuple(x.values()) for x in X] if may_edit else []
    if isinstance(problem, CheckedProblem):
        problem.has_our_designs = True
    out = _outputs(problem, X, _OUTPUTS, algorithm=algorithm)
    evaluator.n_eval += len(batch)
    # In pymoo, what a simulator writes into a dict stays in the design.
    edited = any(map(_differs, before, X))
    if not edited and _is_regular(out, batch):
        return _with_outputs(batch.replace(born=batch.born + algorithm.n_gen), out)
    pop = _individuals(algorithm, engine, batch)
    if edited:
        write(pop, "X", X)
    _assign(pop, out)
    return evaluated(engine, as_evaluated(algorithm.problem, pop))


def _is_plain(evaluator: Evaluator) -> bool:
    """Return whether the evaluator would only call the problem and count, so it can be skipped."""
    return (
        type(evaluator) in _STOCK
        and not vars(evaluator).keys() & {"eval", "_eval"}
        and evaluator.callback is None
        and evaluator.evaluate_values_of == _OUTPUTS
        and Individual.default_config is default_config
    )


def _differs(values: tuple[Any, ...], design: dict[str, Any]) -> bool:
    """Return whether a design no longer holds the very objects that it had."""
    return len(values) != len(design) or not all(map(is_, values, design.values()))


def _is_regular(out: dict[str, Any], batch: Batch) -> bool:
    """Return whether each output is an array with a row per design, and not special to pymoo."""
    return (
        all(type(it) is np.ndarray and it.shape[:1] == (len(batch),) for it in out.values())
        and all(key in out and out[key].shape == getattr(batch, key).shape for key in _OUTPUTS)
        and all(out[key].dtype == float for key in _OUTPUTS)
        and _ATTRIBUTES.isdisjoint(out)
    )


def _with_outputs(batch: Batch, out: dict[str, Any]) -> Batch:
    for key, values in out.items():
        if key not in _OUTPUTS:
            for extras, value in zip(batch.extras, values, strict=True):
                extras.setdefault("outputs", {})[key] = value.copy() if values.ndim > 1 else value
    F, G, H = (np.array(out[key], order="C") for key in _OUTPUTS)
    if not (G.size or H.size):
        return batch.replace(F=F)
    violation = violation_of(G, H)
    return batch.replace(F=F, G=G, H=H, violation=violation, feasible=violation <= 0)


def _outputs(problem: Problem, X: np.ndarray, names: list[str], **kwargs: object) -> dict[str, Any]:
    return with_checked_outputs(problem).evaluate(
        X, return_values_of=names, return_as_dictionary=True, **kwargs
    )


def _assign(pop: Population, out: dict[str, Any]) -> None:
    """Write a batch's outputs on its individuals, as pymoo's evaluator does."""
    for key, values in out.items():
        table = isinstance(values, np.ndarray) and values.ndim == 2 and len(values) == len(pop)
        if key in _OUTPUTS and table:
            # Copies, so that one survivor does not keep its whole batch alive.
            rows = map(np.ndarray.copy, values) if values.size else repeat(np.zeros(0))
            write(pop, key, rows)
        elif values is not None:
            pop.set(key, values)
    for member in pop.tolist():
        member.evaluated.update(out)


@stored_as("EvaluationCount")
@dataclass
class EvaluationCount:
    """Makes the evaluator's `n_eval` cover what is told, whoever evaluated it.

    A design does not show whether it has been counted: the user may have called the algorithm's
    evaluator or another one, or raised the count by hand. So only the totals are compared.
    """

    total: int | None = None  # None until the first ask: what is told before it is a warm start.

    def open(self, evaluator: Evaluator, n_free: int = 0) -> None:
        """Count from now on, except for `n_free` designs that were asked for with their values."""
        if self.total is None:
            self.total = evaluator.n_eval - n_free

    def add(self, evaluator: Evaluator, n: int) -> None:
        if self.total is not None:
            self.total += n
            evaluator.n_eval = max(evaluator.n_eval, self.total)


def evaluate_uncounted(algorithm: Algorithm, X: np.ndarray) -> Evaluations:
    """Evaluate designs as a check, which the budget does not pay for."""
    evaluator = algorithm.evaluator
    pop = from_designs(X)
    spent = evaluator.n_eval
    try:
        evaluator.eval(algorithm.problem, pop, algorithm=algorithm)
    finally:
        evaluator.n_eval = spent
    pop = as_evaluated(algorithm.problem, pop)
    return of_individuals(schema_of(algorithm.problem), pop.tolist())


def check_for_outage(algorithm: Algorithm, engine: Engine, batch: Batch) -> None:
    """Raise if the batch ends with an unlikely streak of failures, and a sound design fails too.

    Those failures are then refunded, and stay pending for whoever goes on with the run.
    """
    failed = batch.failed()
    failures = engine.failures
    if not failed[-1]:
        return
    n_last = len(batch) - 1 - int(np.flatnonzero(~failed).max(initial=-1))
    streak = n_last + (failures.streak if failed.all() else 0)
    known = engine.members + batch
    sound = known[~known.failed()]
    n_failed = failures.count + int(failed.sum())
    n_sound = max(algorithm.evaluator.n_eval - n_failed, 0)
    unlikely = unlikely_streak(max(n_failed - streak, 0), n_sound)
    if not sound or streak < max(unlikely, _SHORTEST_STREAK):
        return
    failures.forget_streak(n_last)
    control = designs(to_population(engine, sound[-1:]))
    # A simulator may fail at random, so the control must fail for as unlikely a streak.
    if all(evaluate_uncounted(algorithm, control).failed[0] for _ in range(max(unlikely, 2))):
        for member in to_population(engine, batch)[-n_last:]:
            member.F = np.zeros(0)
            member.CV = None
            member.evaluated = set()
            member.data.pop("outputs", None)
        algorithm.evaluator.n_eval -= n_last
        raise SimulatorFails(
            "A design that had worked now fails again and again, so the fault is in the "
            f"simulator's environment. The last {n_last} failures do not count. Mend it, and go "
            "on with this exception's partial_result.algorithm.run()."
        )
