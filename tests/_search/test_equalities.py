"""Equality constraints are met with no settings."""

import numpy as np
import pytest
from pymoo.core.problem import ElementwiseProblem
from pymoo.core.repair import Repair
from pymoo.core.variable import Choice, Integer, Real
from pymoo.operators.crossover.sbx import SBX
from support import Altered, assert_same, hypervolume, limit, part, run

from benchmarks import hard_problems as hard
from pymoo_r2hca import R2HCAEMOA
from pymoo_r2hca._search.scouts import Scouts

pytestmark = pytest.mark.filterwarnings("error", "ignore:.*NaN or infinity")


def n_feasible(res):
    return int(res.pop.get("feas").sum())


@pytest.mark.parametrize("kind", [hard.Summed, hard.Blended, hard.Linkage])
def test_a_front_is_found_within_the_budget(kind):
    res = run(R2HCAEMOA(40), kind(3), limit(1600))
    assert res.algorithm.evaluator.n_eval == 1600 and n_feasible(res) == 40
    assert hypervolume(res.F) > 0.5  # 0.73 without the equalities


def test_a_users_operators_are_used_alone():
    assert n_feasible(run(R2HCAEMOA(20, crossover=SBX()), hard.Blended(), limit(400))) == 0


def summed(X, out):
    out["H"] = X[:, 4:].sum(axis=1) - 2.5


@pytest.mark.parametrize("value", [1e10, np.nan, np.inf])
def test_failures_and_penalties_do_not_bend_the_model(value):
    def failing(X, out):
        summed(X, out)
        out["H"][(X.sum(axis=1) * 1e9).astype(int) % 10 == 0] = value

    assert n_feasible(run(R2HCAEMOA(20), Altered(failing, n_eq_constr=1), limit(200))) == 20


@pytest.mark.parametrize("error", [0, 1e-5])
def test_a_start_that_meets_them_does_not_make_misses_look_like_penalties(error):
    X = np.random.default_rng(0).uniform(0.3, 0.7, (20, 9))
    X[:, 4:] -= X[:, 4:].mean(axis=1, keepdims=True) - 0.5 - error * X[:, :1]
    res = run(R2HCAEMOA(20, sampling=X), Altered(summed, n_eq_constr=1), limit(300))
    assert res.algorithm.off.get("feas").mean() > 0.6  # By the seed, it is 0.65 to 1.


def test_the_users_repair_has_the_last_word():
    class Capped(Repair):
        def _do(self, problem, X, **kwargs):
            return np.minimum(X, [1] * 8 + [0.2])

    def checked(X, out):
        assert X[:, 8].max() <= 0.2
        summed(X, out)

    res = run(R2HCAEMOA(20, repair=Capped()), Altered(checked, n_eq_constr=1), limit(400))
    assert n_feasible(res) == 20


class Plant(ElementwiseProblem):
    def __init__(self):
        variables = {"kind": Choice(options=[1, 2, 4]), "n": Integer(bounds=(1, 3))}
        variables |= {name: Real(bounds=(0, 9)) for name in "ab"}
        super().__init__(vars=variables, n_obj=2, n_eq_constr=1)

    def _evaluate(self, x, out, *args, **kwargs):
        out["F"], out["H"] = [x["a"] + x["n"], x["b"]], [x["a"] * x["n"] + x["b"] - x["kind"] - 5]


@pytest.mark.parametrize("make", [R2HCAEMOA, R2HCAEMOA.surrogate])
def test_real_variables_make_up_for_whole_ones(make):
    res = run(make(20), Plant(), limit(300 if make is R2HCAEMOA else 60))
    assert len(res.X) > 10 and all(x["n"] in (1, 2, 3) for x in res.X)


def test_the_surrogates_own_children_meet_them():
    algorithm = run(R2HCAEMOA.surrogate(), Altered(summed, n_eq_constr=1), limit(50)).algorithm
    told = algorithm._engine.archive.batch
    is_own = [origin.startswith("Surrogate/") for origin in told.origins]
    assert told.feasible[is_own].sum() >= 10


def test_an_equality_that_cannot_be_met_is_approached():
    problem = Altered(lambda X, out: out.update(H=X[:, :2].sum(axis=1) - 3), n_eq_constr=1)
    res = run(R2HCAEMOA(20), problem, limit(300), return_least_infeasible=True)
    assert res.CV.min() < 1.001


@pytest.mark.parametrize("make", [R2HCAEMOA, R2HCAEMOA.surrogate])
def test_an_equality_that_pymoos_tolerance_swamps_is_refused_at_the_start(make):
    def in_metres(X, out):
        out["H"] = np.column_stack([X[:, 0] - 0.5, 1e-6 * (X[:, 4:].sum(axis=1) - 2.5)])

    problem = Altered(in_metres, n_eq_constr=2)
    with pytest.raises(ValueError, match=r"Equality 2 of .* 0\.0001 as met.* Divide it by"):
        run(make(20), problem, limit(100))
    assert len(problem.batches) == 1


def test_a_solvers_residue_is_not_taken_for_an_equality_in_small_units():
    def solved(X, out):
        out["H"] = 1e-9 * np.sin(1e6 * X.sum(axis=1))

    assert n_feasible(run(R2HCAEMOA(20), Altered(solved, n_eq_constr=1), limit(100))) == 20


def test_equalities_alone_call_for_no_scouts():
    default, without = (run(R2HCAEMOA(20, scouts=it), hard.Blended()) for it in (True, False))
    assert_same(default, without)


def test_scouts_meet_the_equalities_while_they_ignore_the_inequalities():
    def both(X, out):
        summed(X, out)
        out["G"] = 0.6 - X[:, 4]

    problem = Altered(both, n_eq_constr=1, n_ieq_constr=1)
    algorithm = R2HCAEMOA(20).setup(problem, termination=limit(2000), seed=1)
    found = []
    for _ in range(20):
        algorithm.next()
        found.append(part(algorithm, Scouts).scouts)
    scouts = sum(found[1:], found[0])
    assert abs(scouts.H).max() <= 1e-4 and scouts.G.max() > 0
