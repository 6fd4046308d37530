import csv
import pickle

import numpy as np
import pandas as pd
import pytest
from jobs import run_on_a_thread
from matplotlib import pyplot
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.core.problem import ElementwiseProblem
from pymoo.core.variable import Binary, Choice, Integer, Real
from pymoo.indicators.igd_plus import IGDPlus
from pymoo.optimize import minimize
from pymoo.problems import get_problem

from pymoo_r2hca import R2HCAEMOA, read_log
from pymoo_r2hca.compare import compare
from pymoo_r2hca.decide import Front

pyplot.switch_backend("agg")
NAMES = {"objectives": ["cost", "mass", "range"], "maximise": ["range"]}
F = np.array([[10, 9, -100], [20, 5, -250], [30, 7, -320], [50, 1, -400], [55, 2, -390.0]])


@pytest.fixture
def cars():
    yield Front(
        [[1, "a"], [2, "b"], [3, "a"], [4, "b"], [5, "c"]], F, variables=["n", "kind"], **NAMES
    )
    pyplot.close("all")


def sphere(n, m):
    points = np.abs(np.random.default_rng(0).standard_normal((n, m)))
    return points / np.linalg.norm(points, axis=1, keepdims=True)


def test_the_table_has_true_signs_and_no_dominated_or_failed_row(cars):
    table = cars.table()
    assert list(table) == ["cost", "mass", "range", "n", "kind"] and len(cars) == 4
    assert list(table.loc[2]) == [30, 7, 320, 3, "a"] and table.n.dtype == int
    table.iloc[0, 0] = 99
    assert cars.table().cost[0] == 10 and F[0, 2] == -100
    assert list(Front(F=[[np.nan, 0], [1, 2], [-np.inf, 1], [2, 1]]).table().index) == [1, 3]
    assert pickle.loads(pickle.dumps(cars)).table().equals(cars.table())


class Mixed(ElementwiseProblem):
    def __init__(self):
        variables = {
            "width": Real(bounds=(1, 5)), "ribs": Integer(bounds=(1, 8)), "lid": Binary(),
            "metal": Choice(options=["steel", "007"]),
        }  # fmt: skip
        super().__init__(vars=variables, n_obj=2, n_ieq_constr=1)

    def _evaluate(self, x, out, *args, **kwargs):
        size = x["width"] * x["ribs"] + x["lid"] + len(x["metal"])
        out["F"], out["G"] = [size, -size] if x["ribs"] > 1 else np.nan, [x["width"] - 4]


@pytest.mark.filterwarnings("ignore:.*(NaN|failed)")
@pytest.mark.parametrize("source", ["result", "population", "study", "log", "log's table"])
def test_mixed_designs_keep_names_and_types_from_every_source(source, tmp_path):
    run, log = (Mixed(), R2HCAEMOA(20), ("n_eval", 60)), tmp_path / "run.db"
    if source == "study":
        study = compare({"a": run[1]}, {"p": run[0]}, n_eval=60, n_runs=1, progress=False)
        given = study.solutions("a", "p", 1)
    elif "log" in source:
        run_on_a_thread(*run[:2], 60, log=log)
        given = log if source == "log" else read_log(log)
    else:
        res = minimize(*run, seed=1)
        given = res if source == "result" else res.pop
    table = Front(given, objectives=["small", "large"], maximise="large").table()
    assert len(table) > 10 and (table.width <= 4).all() and set(table.metal) == {"steel", "007"}
    assert [table[name].dtype.kind for name in ("width", "ribs", "lid")] == ["f", "i", "b"]
    assert np.allclose(table.large, table.width * table.ribs + table.lid + table.metal.str.len())
    if source == "result":
        assert list(table)[2:] == list(Mixed().vars)


def test_any_result_and_tables_with_their_own_names():
    res = minimize(get_problem("dtlz2", n_var=4), NSGA2(20), ("n_gen", 3), seed=1)
    table = Front(res).table()
    assert list(table) == ["f1", "f2", "f3", "x1", "x2", "x3", "x4"]
    assert np.array_equal(table, np.hstack([res.F, res.X]))
    shuffled = table[::-1].rename(columns=str.upper)
    assert np.array_equal(Front(shuffled.iloc[:, 3:], shuffled.iloc[:, :3]).table(), shuffled)
    assert list(Front(F=shuffled.iloc[:, :3]).table()) == ["F1", "F2", "F3"]


@pytest.mark.parametrize("least", [False, True])
def test_an_infeasible_result_is_refused(least):
    problem = get_problem("c1dtlz1")
    res = minimize(problem, NSGA2(10), ("n_gen", 1), seed=1, return_least_infeasible=least)
    with pytest.raises(ValueError, match=r"No design is feasible\. The best g1 is"):
        Front(res)


def test_limits_are_inclusive_and_in_true_signs(cars):
    assert list(cars.where(at_most={"cost": 30}, at_least={"range": 250}).table().n) == [2, 3]
    assert list(cars.where(equal={"kind": "b"}).where(at_least={"n": 3}).table().n) == [4]
    assert len(cars.where()) == 4


@pytest.mark.parametrize(
    ("limits", "message"),
    [
        ({"at_least": {"range": 500}}, "None has range at least 500: the greatest is 400"),
        ({"at_most": {"cost": 9.9999999}}, "at most 9.9999999: the least is 10."),
        ({"equal": {"kind": "c"}}, "None has kind equal 'c': the values are a, b"),
        (
            {"at_most": {"cost": 25}, "at_least": {"range": 300}},
            "for cost at most 25, the least is 30; for range at least 300, the greatest is 250",
        ),
        (
            {"at_most": {"cost": 10, "mass": 1}, "equal": {"n": 3}},
            "several. With cost at most 10, none has mass at most 1: the least is 9",
        ),
    ],
)
def test_an_empty_choice_says_how_near_the_front_comes(cars, limits, message):
    with pytest.raises(ValueError, match=message):
        cars.where(**limits)


@pytest.mark.parametrize("bend", [0.5, 1, 2])
def test_one_pick_is_the_middle_of_any_shape_in_any_units(bend):
    t = np.linspace(0, 1, 101)
    F = np.column_stack([t, 1 - t]) ** bend * [1e-6, 1e9] + [5, 0]
    assert Front(F=F).pick().table().index == [50]
    weights = [[1, 0], [3, 1], {"f1": 1}, {"f2": 3}, pd.Series({"f2": 1, "f1": 0})]
    leaning = [Front(F=F).pick(weights=it).table().index[0] for it in weights]
    assert leaning[0] == 0 < leaning[1] < leaning[2] == 50 < leaning[3] < leaning[4] == 100


def test_a_penalty_does_not_hide_its_objective():
    F = sphere(200, 3)
    spoilt = Front(F=np.vstack([F, [-1e-3, 1e10, 0.5]]))
    assert spoilt.pick().table().max(axis=None) < 0.65  # The very middle has 0.577.


@pytest.mark.parametrize("penalties", [[1e10], [999, 999]])
def test_a_design_with_a_penalty_value_is_listed_but_never_picked(penalties):
    spoilt = [[-0.1 * i, value, 0.1 * i] for i, value in enumerate(penalties, 1)]
    front = Front(F=np.vstack([sphere(40, 3), spoilt]))
    assert len(front) == 40 + len(penalties)
    for picks in (front.pick(40), front.pick(1, weights={"f1": 100})):
        assert picks.table().f2.max() <= 1


@pytest.mark.parametrize("m", [3, 5])
def test_each_pick_after_the_first_lowers_igd_plus_most(m):
    F = sphere(40, m)
    F = (F - F.min(axis=0)) / np.ptp(F, axis=0)
    picks, loss = list(Front(F=F).pick(6).table().index), IGDPlus(F)
    best = [np.argmin([loss(F[[*picks[:k], i]]) for i in range(40)]) for k in range(1, 6)]
    assert picks[1:] == best


def test_picks_cover_the_clusters_and_lean_with_weights():
    centres = np.array([[0.7, 0.1, 0.2], [0.1, 0.8, 0.1], [0.1, 0.1, 0.8], [0.33, 0.33, 0.34]])
    F = np.repeat(centres, 25, axis=0) + 0.03 * np.random.default_rng(0).dirichlet([1] * 3, 100)
    picks = Front(F=F).pick(4).table().index // 25
    assert picks[0] == 3 and sorted(picks) == [0, 1, 2, 3]
    front = Front(F=sphere(500, 4) - 1, maximise=["f1"])
    plain, leaning = (front.pick(5, weights=it).table() for it in (None, {"f1": 4}))
    assert leaning.f1.mean() > plain.f1.mean() + 0.15
    assert front.pick(3).table().equals(plain[:3])


@pytest.mark.parametrize(
    "F", [[[1, 2]], [[1, 2]] * 3, [[0, 1, 5], [1, 0, 5]], [[0, 1.79e308], [1, 0]], sphere(9, 15)]
)
def test_asking_for_too_many_gives_all(F):
    picks = Front(F=F).pick(20)
    assert sorted(picks.table().index) == list(range(len(F)))
    picks.plot().canvas.draw()
    pyplot.close("all")


def test_the_plot_has_real_units_and_marks_the_picks(cars):
    picks = cars.pick(2)
    figure = picks.plot()
    [panel] = figure.axes
    assert [label.get_text() for label in panel.get_xticklabels()] == ["cost", "mass", "range ↑"]
    assert len(panel.collections[0].get_segments()) == 4
    for line, (number, row) in zip(panel.lines, picks.table().iterrows(), strict=False):
        assert line.get_label() == f"Design {number}"
        assert np.allclose(line.get_ydata() * [40, 8, 300] + [10, 1, 100], list(row[:3]))
    heights = {text.get_text(): text.xy[1] for text in panel.texts if text.xy[0] == 2}
    assert heights == pytest.approx({"100": 0, "200": 1 / 3, "300": 2 / 3, "400": 1})


def test_names_and_values_stay_text(tmp_path):
    texts = ["=1+1", "@x", " +1", "-2", '"a,\nb', "$\\bad{$", "σ"]
    front = Front(
        [{"=v": text} for text in texts],
        sphere(7, 2) - 0.5,
        objectives=["$x^$", "-μ"],
        maximise="-μ",
    )
    front.pick(2).plot(["$x^$", "-μ", "=v"]).canvas.draw()
    pyplot.close("all")
    for decimal, delimiter in (".,", ",;"):
        front.to_csv(path := tmp_path / "a.csv", decimal=decimal)
        assert path.read_bytes().startswith(b"\xef\xbb\xbfdesign")
        head, *rows = csv.reader(path.read_text("utf-8-sig").splitlines(), delimiter=delimiter)
        assert head == ["design", "$x^$", "'-μ", "'=v"]
        assert [row[3] for row in rows] == ["'=1+1", "'@x", "' +1", "'-2", '"a,\\nb', *texts[5:]]
        assert [float(row[2].replace(decimal, ".")) for row in rows] == list(
            0.5 - sphere(7, 2)[:, 1]
        )


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (
            lambda f: f.where(at_most={"cots": 1}),
            r"\['cost', 'mass', 'range', 'n', 'kind'\].*'cost'",
        ),
        (lambda f: f.where(at_most=4), "at_most must be a dict"),
        (lambda f: f.where(at_most={"cost": "4"}), "must be a number"),
        (lambda f: f.where(at_most={"cost": np.nan}), "at_most"),
        (lambda f: f.where(at_least={"kind": 1}), "Use equal"),
        (lambda f: f.pick(0), "k must be"),
        (lambda f: f.pick(weights={"n": 1}), "weights has 'n'"),
        (lambda f: f.pick(weights=[1, 1]), "weights must be"),
        (lambda f: f.pick(weights=[1, -1, 1]), "none negative"),
        (lambda f: f.pick(weights=[0, 0, 0]), "not all 0"),
        (lambda f: f.plot("cost"), "two names or more"),
        (lambda f: f.to_csv(None), "path must be"),
        (lambda f: Front(F), r"Front\(F=F\)"),
        (lambda f: Front([[1]], F), "as many rows"),
        (lambda f: Front(F=F, objectives=["a"]), "objectives must have 3 names"),
        (lambda f: Front(F=F, objectives=[1, 2, 3]), "as text"),
        (lambda f: Front(F, F, objectives=["a", "b", "x1"]), "'x1' names two columns"),
        (lambda f: Front(F=F, maximise=["range"]), r"maximise has 'range'.*'f3'"),
        (lambda f: Front(F=np.zeros((0, 2))), "no feasible design"),
    ],
)
def test_bad_input(cars, call, message):
    with pytest.raises((TypeError, ValueError), match=message):
        call(cars)


def test_to_csv_does_not_overwrite_a_workbook(tmp_path):
    book = tmp_path / "Book.XLSX"
    book.write_bytes(b"a year's work")
    with pytest.raises(ValueError, match="no workbook"):
        Front(F=[[1, 2], [2, 1]]).to_csv(book)
    assert book.read_bytes() == b"a year's work"
