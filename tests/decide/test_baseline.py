"""Today's design, from a dict or a number."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from pymoo.core.population import Population
from pymoo.core.variable import Real
from pymoo.problems import get_problem

from pymoo_r2hca import NamedProblem, Ordered
from pymoo_r2hca.decide import Front

VARIABLES = {"a": Real(bounds=(0, 9)), "size": Ordered(options=["small", "medium", "large"])}
PROBLEM = NamedProblem(None, VARIABLES, minimise="cost", maximise="life", at_most={"heat": 5})
BOOK = pd.DataFrame(
    [
        [1, "small", 10, 1, 0],
        [2, "large", 20, 3, 0],
        [3, "medium", 30, 2, 0],  # It is dominated.
        [4, "small", 0, 5, 7],  # It is too hot.
        [5, "small", np.nan, np.nan, np.nan],
        [3, "medium", 30, 2, 0],
    ],
    ["p", "q", "worse", "hot", "failed", "again"],
    ["a", "size", "cost", "life", "heat"],
)


def heights(front, columns=None):
    lines = front.plot(columns).axes[0].lines
    pyplot.close("all")
    [baseline] = [it for it in lines if it.get_label() == "Baseline"]
    return pytest.approx(list(baseline.get_ydata()))


@pytest.mark.parametrize(
    ("baseline", "expected"),
    [
        ("q", [1, 1, 1]),
        ("worse", [1, 0.5, 0.5]),
        ("again", [1, 0.5, 0.5]),
        ("hot", [0, 1, 0]),
        (BOOK.loc["worse"], [1, 0.5, 0.5]),
        ({"cost": 15, "life": None, "size": "large"}, [0.5, 0, 1]),
    ],
)
def test_the_baseline_is_drawn_and_changes_no_pick(baseline, expected):
    front, plain = Front(BOOK, problem=PROBLEM, baseline=baseline), Front(BOOK, problem=PROBLEM)
    picks = pickle.loads(pickle.dumps(front.pick(9)))
    assert picks.table().equals(plain.pick(9).table()) and repr(front) == repr(plain)
    assert heights(picks, ["cost", "life", "size"]) == expected


@pytest.mark.parametrize("baseline", ["hot", {"cost": 0, "life": 5, "heat": 7}])
def test_the_page_says_which_limit_it_misses(baseline, tmp_path):
    Front(BOOK, problem=PROBLEM, baseline=baseline).to_html(tmp_path / "a.html")
    assert '"The baseline misses":"heat 7 > 5"' in (tmp_path / "a.html").read_text("utf-8")


@pytest.mark.parametrize("baseline", [2, 2.0, {"cost": 0, "life": 2, "g1": 1}])
def test_a_plain_problems_baseline_has_the_users_names_and_signs(baseline, tmp_path):
    F, G = np.array([[1.0, -1], [2, -5], [0, -2]]), np.array([[0.0], [0], [1]])
    pop = Population.new(X=np.eye(3), F=F, G=G)
    front = Front(pop, objectives=["cost", "life"], maximise=["life"], baseline=baseline)
    assert heights(front) == [0, 0.25]
    front.to_html(tmp_path / "a.html")
    assert "g1 1 > 0" in (tmp_path / "a.html").read_text("utf-8")


@pytest.mark.parametrize("baseline", [("b", "worse"), {"cost": 30, "life": 2}])
def test_merged_tables_may_have_a_baseline(baseline, tmp_path):
    front = Front(
        pd.concat([BOOK[:2], BOOK[2:]], keys=["a", "b"]), problem=PROBLEM, baseline=baseline
    )
    front.to_html(tmp_path / "a.html")
    assert heights(front) == [1, 0.5]


def test_a_baseline_that_where_leaves_out_is_still_drawn():
    front = Front(BOOK, problem=PROBLEM, baseline="q").where(at_most={"cost": 10})
    assert heights(front) == [1, 1] and front.pick(2).table().index.tolist() == ["p"]


@pytest.mark.parametrize(
    ("baseline", "message"),
    [
        (0, "no row has that number"),
        ("failed", "has failed or is not yet measured"),
        (True, "must be a dict"),
        ([1, 2], "must be a dict"),
        ({"cost": 1}, r"needs a value for \['life'\]"),
        ({"cost": 1, "life": 1, "haet": 1}, "Did you mean 'heat'"),
        ({"cost": "1", "life": 1}, r"baseline\['cost'\] must be a number"),
    ],
)
def test_a_bad_baseline_is_refused(baseline, message):
    with pytest.raises((TypeError, ValueError), match=message):
        Front(BOOK, problem=PROBLEM, baseline=baseline)


@pytest.mark.parametrize(
    ("baseline", "n_calls", "expected"),
    [
        ("worse", 6, [1, 1]),
        ("q", 4, [1, 1]),
        ({"a": 1.5, "size": "small", "cost": 0, "life": 0}, 6, [0.5, 0.5]),
        ({"a": 12, "size": "small", "cost": 0, "life": 0}, 4, [0, 0]),
        ({"a": 1.5, "cost": 0, "life": 0}, 4, [0, 0]),
        ({"cost": 0, "life": 0}, 4, [0, 0]),
    ],
)
def test_confirm_measures_a_baseline_that_the_problem_allows(baseline, n_calls, expected):
    calls = []

    def simulate(x):
        calls.append(x)
        return {"cost": 100 * x["a"], "life": 10 * x["a"], "heat": 0}

    problem = NamedProblem(
        simulate, VARIABLES, minimise="cost", maximise="life", at_most={"heat": 5}
    )
    picks = Front(BOOK, problem=problem, baseline=baseline).pick(2)
    with ThreadPoolExecutor(1) as pool:
        confirmed = picks.confirm(problem, 2, executor=pool)
    assert confirmed.table().cost.to_dict() == {"p": 100, "q": 200}
    assert len(calls) == n_calls and heights(confirmed) == expected


@pytest.mark.parametrize("baseline", [2, {"x2": 0, "x1": 0.5, "f1": 9, "f2": 9}])
@pytest.mark.parametrize("variables", [None, ["x2", "x1"]])
def test_confirm_measures_a_plain_problems_baseline(baseline, variables):
    problem = get_problem("zdt1", n_var=2)
    X, F = np.array([[0, 0], [1, 0], [0.5, 0]]), [[0, 1], [1, 0], [9, 9]]
    front = Front(X, F, variables=variables, baseline=baseline)
    with ThreadPoolExecutor(1) as pool:
        assert heights(front.confirm(problem, 2, executor=pool)) == [0.5, 1 - 0.5**0.5]


def test_confirm_follows_the_users_names_for_a_baselines_variables():
    today = {"tail": 0, "head": 0.5, "f1": 9, "f2": 9}
    front = Front([[0.0, 0], [1, 0]], [[0, 1], [1, 0]], variables=["head", "tail"], baseline=today)
    with ThreadPoolExecutor(1) as pool:
        confirmed = front.confirm(get_problem("zdt1", n_var=2), 2, executor=pool)
    assert heights(confirmed) == [0.5, 1 - 0.5**0.5]
