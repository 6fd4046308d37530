"""The repeats of a `minimize` run, which cost no budget: of old data, and after many failures."""

import numpy as np
from pymoo.core.algorithm import Algorithm

from pymoo_r2hca._engine import Batch, Engine
from pymoo_r2hca._evaluations.members import of_individuals
from pymoo_r2hca._evaluations.record import Evaluations
from pymoo_r2hca._named.schema import schema_of
from pymoo_r2hca._pymoo import batches
from pymoo_r2hca._pymoo.individuals import designs, from_designs
from pymoo_r2hca._pymoo.outputs import as_evaluated
from pymoo_r2hca._repeats.values import SimulatorFails, unlikely_streak

_SHORTEST = 3  # failures in a streak


def evaluate_uncounted(algorithm: Algorithm, X: np.ndarray) -> Evaluations:
    evaluator, pop = algorithm.evaluator, from_designs(X)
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
    failed, failures = batch.failed(), engine.failures
    if not failed[-1]:
        failures.streak = 0
        return
    n_last = len(batch) - 1 - np.flatnonzero(~failed).max(initial=-1)
    failures.streak = n_last + (failures.streak if failed.all() else 0)
    known = engine.members + batch
    sound = known[~known.failed()]
    n_failed = failures.count + int(failed.sum())
    n_sound = max(algorithm.evaluator.n_eval - n_failed, 0)
    unlikely = unlikely_streak(max(n_failed - failures.streak, 0), n_sound)
    if not sound or failures.streak < max(unlikely, _SHORTEST):
        return
    failures.streak = 0
    control = designs(batches.to_population(engine, sound[-1:]))
    # A simulator may fail at random, so the control must fail for as unlikely a streak.
    if all(evaluate_uncounted(algorithm, control).failed[0] for _ in range(max(unlikely, 2))):
        for member in batches.to_population(engine, batch)[-n_last:]:
            member.F, member.CV, member.evaluated = np.zeros(0), None, set()
            member.data.pop("outputs", None)
        algorithm.evaluator.n_eval -= n_last
        raise SimulatorFails(
            "A design that had worked now fails again and again, so the fault is in the "
            f"simulator's environment. The last {n_last} failures do not count. Mend it, and go "
            "on with this exception's partial_result.algorithm.run()."
        )
