"""`R2HCASurvival` outside `R2HCAEMOA`."""

import numpy as np
import pytest
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.moo.sms import SMSEMOA
from pymoo.core.population import Population
from pymoo.core.problem import Problem
from pymoo.util.archive import MultiObjectiveArchive, SurvivalTruncation
from support import Altered, dtlz2, hypervolume, run, sphere

from pymoo_r2hca import R2HCAEMOA, R2HCASurvival


@pytest.fixture(params=["generation", "step"])
def survival(request):
    return R2HCASurvival(scaling=request.param)


def kept(survival, F, n, **kwargs):
    pop = Population.new(F=np.asarray(F))
    return survival.do(Problem(), pop, n_survive=n, return_indices=True, **kwargs)


@pytest.mark.parametrize("host", [NSGA2, SMSEMOA])
def test_in_pymoos_algorithms(host, survival):
    ours, theirs = (
        run(algorithm, dtlz2(), ("n_gen", 50))
        for algorithm in (host(30, survival=survival), NSGA2(30))
    )
    assert hypervolume(ours.F) > 1.1 > hypervolume(theirs.F)


@pytest.mark.parametrize("host", [NSGA2, SMSEMOA])
def test_failures_lose_in_pymoos_algorithms(host, survival):
    problem = Altered(lambda X, out: out["F"].__setitem__(X[:, 0] > 0.8, np.nan))
    assert np.isfinite(run(host(20, survival=survival), problem).pop.get("F")).all()


def test_truncates_an_archive(survival):
    archive = MultiObjectiveArchive(15, 10, truncation=SurvivalTruncation(survival))
    assert 10 <= len(run(R2HCAEMOA(30), archive=archive).archive) <= 15


@pytest.mark.parametrize("n", [0, 1, 7, 40, 99])
def test_cuts_any_size_and_labels_every_survivor(survival, n):
    pop = Population.new(F=np.vstack([sphere(20, 3) + 1, sphere(20, 3)]))
    survivors = survival.do(Problem(), pop, n_survive=n, ideal=None, nadir=[np.nan] * 3)
    assert len(set(survivors) & set(pop)) == len(survivors) == min(n, 40)
    for member in survivors:
        assert member.get("rank") == (member.F.min() > 1)
        assert member.get("crowding") >= 0
    assert n > 20 or all(member.F.max() <= 1 for member in survivors)


@pytest.mark.parametrize("dtype", [int, np.float32, float])
def test_removes_the_least_contributor(survival, dtype):
    F = np.array([[0, 100], [40, 41], [41, 30], [100, 0]], dtype)
    assert sorted(kept(survival, F, 3)) == [0, 2, 3]


def test_feasible_first_then_least_violation_then_failures(survival):
    F = np.array([[np.nan, 0], [0, 0], [0, 0], [9, 9], [0, 0], [-np.inf, 0]])
    G = np.array([[0], [2], [1], [0], [np.nan], [0]])
    pop = Population.new(F=F, G=G)
    order = survival.do(Problem(n_ieq_constr=1), pop, n_survive=6, return_indices=True)
    assert order[:3] == [3, 2, 1]
    assert pop[order].get("rank").tolist() == [0, 1, 2, 3, 4, 5]
    np.testing.assert_array_equal(pop.get("F"), F)


@pytest.mark.parametrize(
    ("n_ieq", "power", "is_bounded"), [(0, 1, True), (1, 1, False), (0, 8, False)]
)
def test_the_opening_bounds_trade_offs_but_not_under_constraints_or_outliers(
    n_ieq, power, is_bounded
):
    x = np.linspace(0, 1, 21)
    F = np.vstack([np.column_stack([x, 1 - x])[3:], [[0.149, 1]]]) ** power
    algorithm = NSGA2(19).setup(Problem(n_ieq_constr=n_ieq), termination=("n_gen", 100))
    algorithm.pop = pop = Population.new(F=F)
    survivors = R2HCASurvival().do(Problem(), pop, n_survive=19, algorithm=algorithm)
    assert survivors.get("rank").any() == is_bounded


def test_the_opening_does_not_take_the_worst_row_of_an_inverted_front_for_a_corner():
    pop = Population.new(F=np.vstack([1 - sphere(30, 5), np.full(5, 1.2)]))
    algorithm = NSGA2(30).setup(dtlz2(), termination=("n_gen", 100))
    algorithm.pop = pop
    assert R2HCASurvival().do(Problem(), pop, n_survive=30, algorithm=algorithm).get("F").max() < 1


def test_the_opening_keeps_dominated_extremes_and_ranks_them_first():
    x = np.linspace(0, 1, 20)
    pop = Population.new(F=np.vstack([np.column_stack([x, 1 - x]), [[3, 0.1], [0.1, 2.5], [2, 2]]]))
    algorithm = NSGA2(12).setup(dtlz2(), termination=("n_gen", 100))
    algorithm.pop = pop
    survivors = R2HCASurvival().do(Problem(), pop, n_survive=12, algorithm=algorithm)
    ranks = {tuple(member.F): member.get("rank") for member in survivors}
    assert (ranks.pop((3, 0.1)), ranks.pop((0.1, 2.5))) == (-1, -1)
    assert set(ranks.values()) == {0}
    assert {(0, 1), (1, 0)} <= ranks.keys()
