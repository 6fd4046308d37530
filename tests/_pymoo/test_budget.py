"""Limits and generations, in both modes and every rival."""

import numpy as np
import pytest
from pymoo.core.evaluator import Evaluator
from pymoo.core.population import Population
from pymoo.core.termination import NoTermination, TerminateIfAll, TerminateIfAny
from pymoo.termination import get_termination
from pymoo.termination.collection import TerminationCollection
from pymoo.termination.default import DefaultMultiObjectiveTermination
from pymoo.termination.ftol import MultiObjectiveSpaceTermination
from support import Altered, N, dtlz2, limit, run

from pymoo_r2hca import R2HCAEMOA


@pytest.mark.parametrize(
    ("termination", "spent"),
    [
        (limit(53), 53),
        (limit(5), 5),
        (limit(53.0), 53),
        (TerminateIfAny(limit(53), get_termination("time", 600)), 53),
        (TerminateIfAll(limit(31), limit(53)), 53),
        (TerminationCollection(TerminateIfAny(limit(53)), get_termination("n_gen", 99)), 53),
        (DefaultMultiObjectiveTermination(n_max_evals=53), 53),
    ],
)
def test_budgets_are_met_exactly(make, termination, spent):
    problem = Altered()
    res = run(make(), problem, termination)
    assert sum(problem.batches) == res.algorithm.evaluator.n_eval == spent


@pytest.mark.parametrize("size", [1, 5, 30])
def test_warm_start_from_evaluated_individuals_costs_nothing(make, size):
    problem = Altered()
    X = np.random.default_rng(0).random((size, problem.n_var))
    start = Evaluator().eval(dtlz2(), Population.new(X=X))
    assert len(run(make(sampling=start, trust_sampling=True), problem, ("n_gen", 1)).pop) <= min(
        size, N
    )
    assert not problem.batches
    assert len(run(make(sampling=X), problem, limit(150)).pop) == N


def test_batch_sizes_and_generations():
    for algorithm, batches in [
        (R2HCAEMOA(), [100] * 3 + [50]),
        (R2HCAEMOA.paper(), [100] + [1] * 250),
        (R2HCAEMOA.paper(n_offsprings=50), [100] + [50] * 5),
    ]:
        problem, seen = Altered(), []
        run(algorithm, problem, ("n_eval", 350), callback=seen.append)
        assert problem.batches == batches
        assert len(seen) == 4


def test_a_time_limit_and_a_bare_tolerance_end_the_run(mode):
    for termination in (get_termination("time", 0.05), MultiObjectiveSpaceTermination(tol=0.2)):
        assert len(run(mode(10), termination=termination).F)


def test_a_callback_can_stop_the_run(mode):
    def stop(algorithm):
        if algorithm.n_gen == 3:
            algorithm.termination.terminate()

    assert run(mode(10), None, NoTermination(), callback=stop).algorithm.evaluator.n_eval == 40
