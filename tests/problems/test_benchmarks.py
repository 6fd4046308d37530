import pickle

import moocore
import numpy as np
import pytest
from pymoo.core.problem import ElementwiseProblem
from pymoo.core.variable import Choice, Real
from pymoo.problems import get_problem as pymoo_problem
from pymoo.util.remote import Remote

from pymoo_r2hca.problems import Minus, get_problem

REGULAR = [f"dtlz{i}" for i in range(1, 5)] + [f"wfg{i}" for i in range(1, 10)]
ALL = REGULAR + [f"minus-{name}" for name in REGULAR]


@pytest.fixture(autouse=True)
def no_downloads(monkeypatch):
    monkeypatch.setattr(Remote, "load", lambda *a, **k: pytest.fail("It tried to download."))


def designs(problem, n=50):
    return np.random.default_rng(0).uniform(problem.xl, problem.xu, (n, problem.n_var))


@pytest.mark.parametrize("name", REGULAR)
def test_equals_pymoo_at_the_papers_size(name):
    sizes = {"n_var": 28, "k": 4} if "wfg" in name else {"n_var": 9 if name == "dtlz1" else 14}
    stock, ours = pymoo_problem(name, n_obj=5, **sizes), get_problem(name, n_obj=5)
    X = designs(stock)
    assert isinstance(ours, type(stock))
    assert np.allclose(ours.evaluate(X), stock.evaluate(X), rtol=1e-5 * (name == "wfg1"), atol=0)
    minus = get_problem(f"Minus-{name.upper()}", n_obj=5)
    assert np.array_equal(minus.evaluate(X), -ours.evaluate(X))
    long = name in ("dtlz1", "dtlz3", "wfg1")
    assert ours.budget == minus.budget == (100_000 if long else 30_000)


def test_wfg1_is_rounded():
    problem = get_problem("wfg1", n_obj=5)
    x = problem.xu * ([1] * 4 + [0.3500001] * 24)
    assert problem.evaluate(x) == pytest.approx([2, 0, 0, 0, 0], abs=1e-12)


@pytest.mark.parametrize(
    ("name", "ideal", "nadir"),
    [
        ("dtlz1", 0, 0.5),
        ("dtlz4", 0, 1),
        ("wfg3", 0, [2, 4, 6]),
        ("minus-dtlz1", -551.15066, 0),
        ("minus-dtlz2", -3.5, 0),
        ("minus-dtlz3", -2203.60264, 0),
        ("minus-wfg7", [-3, -5, -7], -1),
    ],
)
def test_ideal_and_nadir(name, ideal, nadir):
    problem = get_problem(name, n_obj=3)
    assert np.allclose(problem.ideal_point(), ideal, rtol=1e-8)
    assert np.allclose(problem.nadir_point(), nadir, rtol=1e-8)


@pytest.mark.parametrize("n_obj", [2, 15])
@pytest.mark.parametrize("name", ALL)
def test_front_spans_ideal_to_nadir(name, n_obj):
    problem = pickle.loads(pickle.dumps(get_problem(name, n_obj)))
    ideal, nadir = problem.ideal_point(), problem.nadir_point()
    front = (problem.pareto_front() - ideal) / (nadir - ideal)
    assert np.isfinite(problem.evaluate(designs(problem, 3))).all()
    assert np.allclose(front.min(axis=0), 0, atol=1e-3)
    stops_short = name == "wfg3" or (name, n_obj) == ("minus-wfg2", 2)
    assert stops_short or np.allclose(front.max(axis=0), 1, atol=1e-3)
    assert moocore.is_nondominated(front[::16], keep_weakly=True).all()


# Distance variables, as shares of their range, at which the front lies.
@pytest.mark.parametrize(
    ("name", "distance"),
    [
        ("dtlz1", 0.5), ("dtlz2", 0.5), ("wfg1", 0.35), ("wfg2", 0.35), ("wfg3", 0.35),
        ("wfg4", 0.35), ("minus-dtlz1", 0.9502281), ("minus-dtlz2", 1), ("minus-dtlz3", 0.9502281),
        ("minus-wfg1", 1), ("minus-wfg2", [0.35, 1] * 12), ("minus-wfg3", [0.35, 1] * 12),
        ("minus-wfg4", 1),
    ],
)  # fmt: skip
def test_front_is_what_the_best_designs_reach(name, distance):
    problem = get_problem(name, n_obj=3)
    U = np.random.default_rng(0).random((6000, problem.n_var))
    U[:, :2] **= 50 if "wfg1" in name else 1
    U[:, 2:] = distance
    span = problem.nadir_point() - problem.ideal_point()
    reached, front = problem.evaluate(U * problem.xu) / span, problem.pareto_front() / span
    assert moocore.igd(reached, front) < 0.025
    assert moocore.igd_plus(front, reached) < 0.01


def test_wfg3_front_is_its_degenerate_line():
    assert get_problem("wfg3", 5).pareto_front().max(axis=0) == pytest.approx(
        [0.25, 0.5, 1.5, 4, 10]
    )


def test_changing_a_front_does_not_change_the_next():
    get_problem("dtlz2", 3).pareto_front()[:] = 7
    assert get_problem("dtlz2", 3).pareto_front().max() == 1


def test_minus_keeps_constraints_and_claims_no_front():
    inner = pymoo_problem("carside")
    minus, X = Minus(inner), designs(inner)
    (F, G), (minus_F, minus_G) = inner.evaluate(X), minus.evaluate(X)
    assert np.array_equal(minus_F, -F) and np.array_equal(minus_G, G)
    assert minus.pareto_front() is minus.ideal_point() is minus.nadir_point() is None


def test_minus_of_an_elementwise_problem_with_mixed_variables():
    class Mixed(ElementwiseProblem):
        def _evaluate(self, x, out):
            out["F"] = [x["a"], len(x["b"])]

    inner = Mixed(vars={"a": Real(bounds=(0, 1)), "b": Choice(options=["x", "yy"])}, n_obj=2)
    assert Minus(inner).vars.keys() == {"a", "b"}
    assert Minus(inner).evaluate(np.array([{"a": 0.5, "b": "yy"}])).tolist() == [[-0.5, -2]]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: get_problem("zdt1", 2), "dtlz1.*minus-wfg9.*re91"),
        (lambda: get_problem("dtlz2"), "needs n_obj"),
        (lambda: get_problem("dtlz2", 1), "n_obj must be at least 2"),
        (lambda: get_problem("dtlz2", 2.5), "whole number"),
        (lambda: get_problem("re41", 5), "has 4 objectives"),
        (lambda: Minus("dtlz2"), "pymoo Problem"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises((TypeError, ValueError), match=message):
        call()
