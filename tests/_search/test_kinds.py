"""Variables that span decades, and many variables: the start, and the ways of breeding."""

import numpy as np
import pytest
from pymoo.core.population import Population
from pymoo.core.problem import ElementwiseProblem
from pymoo.core.repair import Repair
from pymoo.core.variable import Binary, Choice, Real
from pymoo.operators.crossover.sbx import SBX
from pymoo.operators.sampling.rnd import FloatRandomSampling
from pymoo.operators.selection.rnd import RandomSelection
from support import Function, hypervolume, limit, part, run

from benchmarks import hard_problems as hard
from pymoo_r2hca import R2HCAEMOA
from pymoo_r2hca._problem.space import Space
from pymoo_r2hca._search.breeding import Gaussian, thinned
from pymoo_r2hca._search.logarithms import from_logarithms, to_logarithms
from pymoo_r2hca._search.portfolio import Portfolio
from pymoo_r2hca._search.scouts import Scouts

pytestmark = pytest.mark.filterwarnings("error")


def plain(n_var, xl=0.0, xu=1.0, **kwargs):
    return Function(lambda X: 1.0 * X[:, :2], n_var=n_var, n_obj=2, xl=xl, xu=xu, **kwargs)


def first_designs(problem, **options):
    return R2HCAEMOA(**options).setup(problem, seed=1).ask().get("X")


def started(problem, X, **options):
    algorithm = R2HCAEMOA(len(X), sampling=X, **options).setup(problem, seed=1)
    algorithm.next()
    return algorithm


@pytest.mark.parametrize(
    ("kind", "n_eval", "least"),  # Crossover and mutation alone reach less than two thirds.
    [(hard.Rates, 2000, 0.9), (hard.Regression, 4000, 0.2), (hard.Siting, 2000, 0.5)],
)
def test_they_are_searched_well(kind, n_eval, least):
    assert hypervolume(run(R2HCAEMOA(40), kind(), limit(n_eval)).F) > least


def test_a_dense_problem_gains_too():
    ours, alone = (
        hypervolume(run(R2HCAEMOA(**options), hard.Dense(), limit(8000)).F)
        for options in ({}, {"crossover": SBX(prob=1.0, eta=20)})
    )
    assert ours > 1.2 * alone


def test_only_wide_positive_variables_are_taken_as_logarithms():
    space = Space(plain(4, np.array([1e-6, 0, 1, -1e6]), np.array([100, 1e6, 999, -1])))
    X = np.array([[1e-6, 5, 6, -7], [0.01, 5, 6, -7], [100, 5, 6, -7]])
    expected = np.column_stack([[1e-6, 50, 100], X[:, 1:]])
    np.testing.assert_allclose(to_logarithms(space, X), expected, rtol=1e-7)
    np.testing.assert_allclose(from_logarithms(space, to_logarithms(space, X)), X)


@pytest.mark.parametrize(
    ("problem", "is_varied"),
    [
        (plain(9, 1e-9), lambda X: X.min(axis=1) < 1e-4),
        (plain(9, 1, 10**9, vtype=int), lambda X: X.min(axis=1) < 1e5),
        (plain(50, -1.0), lambda X: (X == 0).any(axis=1)),
    ],
)
def test_a_fifth_of_our_own_start_is_varied(problem, is_varied):
    X = first_designs(problem)
    assert len(X) == 100 and 18 <= is_varied(X).sum() <= 21
    for options in ({"sampling": FloatRandomSampling()}, {"crossover": SBX()}):
        assert is_varied(first_designs(problem, **options)).sum() <= 1
    assert is_varied(R2HCAEMOA.paper().setup(problem, seed=1).ask().get("X")).sum() <= 1


def test_a_warm_start_is_left_as_it_is():
    problem, X = plain(50), np.random.default_rng(0).random((90, 50))
    old = Population.new(X=X, F=problem.evaluate(X))
    first = first_designs(problem, sampling=old)
    np.testing.assert_array_equal(first[:90], X)


def test_a_problem_that_cannot_use_them_has_none():
    algorithm = R2HCAEMOA().setup(plain(49, 1.0, 999.0))
    assert len(part(algorithm, Portfolio).proposers) == 2


@pytest.mark.parametrize("selection", [None, RandomSelection()])
def test_a_repair_sees_only_real_designs_and_children_stay_near_their_parents(selection):
    seen = []

    class Watching(Repair):
        def _do(self, problem, X, **kwargs):
            seen.extend(X)
            return X

    X = np.random.default_rng(0).uniform(1e-6, 2e-6, (20, 9))
    algorithm = started(plain(9, 1e-9), X, repair=Watching(), selection=selection)
    _, _, genetic, differential = part(algorithm, Portfolio).proposers
    for way in (genetic, differential):
        children = way.propose(algorithm._state(), 20)
        assert len(children) == 20 and 1e-6 < np.median(children.X) < 2e-6
    assert np.max(seen) < 0.01


def test_gaussian_children_have_the_members_spread_and_go_on_the_way_that_they_went():
    X = np.random.default_rng(0).normal(0.5, 0.01, (100, 50))
    state, way = started(plain(50), X)._state(), Gaussian()
    way.observe(state.replace(members=state.members.with_designs(X - 0.2)), state.members)
    np.testing.assert_allclose(way.rows(state, 200).mean(), 0.6, atol=0.015)
    assert Gaussian().rows(state, 200).std() == pytest.approx(0.01, rel=0.1)


class Named(ElementwiseProblem):
    def __init__(self):
        variables = {f"x{i}": Real(bounds=(1e-4, 1)) if i % 2 else Binary() for i in range(50)}
        super().__init__(vars=variables | {"c": Choice(options=["a", "b", None])}, n_obj=2)

    def _evaluate(self, x, out, *args, **kwargs):
        assert x["c"] in ("a", "b", None) and x["x0"] in (True, False) and 1e-4 <= x["x1"] <= 1
        out["F"] = [x["x1"], sum(x[f"x{i}"] for i in range(2, 50)) - x["x1"]]


def test_named_variables_of_every_kind_keep_their_values():
    assert run(R2HCAEMOA(20), Named(), limit(300)).F[:, 1].min() < 0.5


def test_no_option_counts_as_zero():
    algorithm = run(R2HCAEMOA(20), Named(), ("n_gen", 1)).algorithm
    state = algorithm._state()
    members = state.members[state.members.X[:, -1] > 0]
    assert thinned(state, members.X)[:, -1].min() > 0


@pytest.mark.parametrize(("n_var", "most"), [(50, 0.6), (100, 0.3), (1000, 0.05)])
def test_scouts_get_less_as_variables_grow_many(n_var, most):
    algorithm = started(plain(n_var), np.random.default_rng(0).random((5, n_var)))
    state = algorithm._state()
    assert Scouts(None, None, state.members).limits(state) == (0.05, most)
