"""A quick test for each way in which simulators misbehave, and the promises that always hold."""

import pickle
from functools import partial

import numpy as np
import pytest
from pymoo.core.evaluator import Evaluator
from pymoo.core.population import Population
from pymoo.core.termination import NoTermination
from pymoo.operators.crossover.sbx import SBX
from support import assert_same, hypervolume, limit, run

from benchmarks import hard_problems, untidy
from pymoo_r2hca import R2HCAEMOA, problems, select_subset


def score(problem, n_eval, **options):
    return hypervolume(problem.truth(run(R2HCAEMOA(**options), problem, limit(n_eval)).X))


@pytest.mark.parametrize("kind", [untidy.Chained, untidy.Following])
def test_linked_variables_are_followed(kind):
    assert score(kind(), 20_000) > 1.03 * score(kind(), 20_000, crossover=SBX(prob=1.0, eta=20))


@pytest.mark.parametrize("name", untidy.PENALISED)
def test_penalties_and_tails_cost_no_objective(name):
    # The best front that has lost an objective scores 1.15.
    assert score(untidy.PENALISED[name](), 10_000) > 1.25


@pytest.mark.parametrize("name", untidy.PENALISED)
def test_they_do_not_spoil_a_subset_of_everything_evaluated(name):
    problem, paid = untidy.PENALISED[name](), []
    run(R2HCAEMOA(), problem, limit(4000), evaluator=Evaluator(callback=paid.extend))
    X, F = Population(paid).get("X", "F")
    truth = problem.truth(X)
    picked, without_tails = (hypervolume(truth[select_subset(it, 10)]) for it in (F, truth))
    assert picked > 0.9 * without_tails


def in_a_long_run(problem, n_gen, seed):
    """The opening grows with the budget, so whatever harm it does has time to grow too."""
    algorithm = R2HCAEMOA().setup(problem, termination=limit(10**7), seed=seed)
    for _ in range(n_gen):
        algorithm.next()
    return algorithm.pop


@pytest.mark.parametrize("seed", [1, 2])
def test_a_large_budget_does_not_sink_an_objective(seed):
    F = in_a_long_run(hard_problems.MaF3(), 150, seed).get("F")
    assert np.quantile(F, 0.75, axis=0).min() > 1e-6  # A scale that feeds on itself gives 1e-12.


def test_nor_do_designs_that_lead_by_a_hair_take_over():
    problem = hard_problems.MaF6(10)
    assert np.median(problem.distance(in_a_long_run(problem, 40, 1).get("X"))) < 0.1  # not 1.5


def test_reported_values_are_not_compressed():
    problem = untidy.Exploding()
    pop = run(R2HCAEMOA(), problem).pop
    np.testing.assert_array_equal(pop.get("F"), problem.evaluate(pop.get("X")))
    assert pop.get("F").max() > 1e6


@pytest.mark.parametrize("termination", [limit(10**6), NoTermination()])
def test_an_interrupted_run_holds_a_good_front(termination):
    problem = problems.get_problem("minus-dtlz2", 5)
    algorithm = R2HCAEMOA().setup(problem, termination=termination, seed=1)
    for _ in range(75):
        algorithm.next()
    low, high = problem.ideal_point(), problem.nadir_point()
    assert hypervolume((algorithm.result().F - low) / (high - low)) > 0.18  # 0.207 in the end


KINDS = {
    "linked": (untidy.Chained, {}),
    "penalised": (untidy.PenalisedByChance, {}),
    "exploding": (untidy.Exploding, {}),
    "noisy": (untidy.Noisy, {"noisy": True}),
    "walled": (untidy.Walled, {}),
    "walled and noisy": (untidy.Walled, {"noisy": True}),
    "discrete": (untidy.Stepped, {}),
    "equalities": (hard_problems.Linkage, {}),
    "decades": (hard_problems.Rates, {}),
    "dense": (partial(hard_problems.Dense, n_var=50), {}),
}


@pytest.mark.parametrize("kind", KINDS)
def test_asking_pickling_and_scaling_change_nothing(kind):
    (make, options), scale = KINDS[kind], 2.0 ** np.array([-200, 3, 0, 150])
    simulator = make(4)
    algorithm = R2HCAEMOA(20, **options).setup(make(4), termination=limit(500), seed=1)
    while algorithm.has_next():
        X = algorithm.ask().get("X")
        algorithm = pickle.loads(pickle.dumps(algorithm))
        out = simulator.evaluate(X, return_as_dictionary=True)
        algorithm.tell(Population.new(X=X, **out | {"F": out["F"] * scale}))
    algorithm.pop.set("F", algorithm.pop.get("F") / scale)
    assert_same(algorithm, run(R2HCAEMOA(20, **options), make(4), limit(500)))
