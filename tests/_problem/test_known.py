"""Outputs that follow from a design by formula."""

import numpy as np
import pandas as pd
import pytest
from jobs import MODES, Recorder, run, run_on_a_thread
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.core.population import Population
from pymoo.core.variable import Binary, Integer, Real

from pymoo_r2hca import R2HCAEMOA, NamedProblem, read_log, suggest
from pymoo_r2hca._problem.named import ruled_space, schema_of
from pymoo_r2hca.compare import compare
from pymoo_r2hca.decide import Front

pytestmark = pytest.mark.filterwarnings("error")
UNIT = {name: Real(bounds=(0, 1)) for name in "ab"}


def strength(x):
    return {"strength": x["a"] - x["b"] ** 2}


def price(x):
    return {"price": 1 + x["a"] + x["b"], "supplier": "A"}


def stated(function=strength, **changes):
    statement = {"minimise": ["price"], "maximise": ["strength"], "known": price}
    return NamedProblem(function, UNIT, **statement | changes)


@pytest.mark.parametrize("runner", [run, run_on_a_thread])
@pytest.mark.parametrize("mode", MODES.values(), ids=MODES)
def test_nothing_is_paid_for_that_breaks_a_limit(mode, runner):
    res = runner(stated(seen := Recorder(strength), at_most={"price": 1.5}), mode(10), 30)
    assert len(seen.designs) == 30 and max(price(x)["price"] for x in seen.designs) <= 1.5
    table = Front(res).table()
    assert table.price.equals(1 + table.a + table.b) and set(table.supplier) == {"A"}


def test_a_study_gives_a_peer_the_same_limits_and_steps(tmp_path):
    def checked(x):
        assert x["a"] + x["b"] <= 0.2 and x["a"] == round(x["a"], 2)
        return strength(x)

    problem = stated(checked, at_most={"price": 1.15}, steps={"a": 0.01})
    study = compare({"peer": NSGA2(20)}, {"p": problem}, n_eval=60, seeds=[1], out=tmp_path)
    assert Front(study.solutions("peer", "p", 1), problem=problem).table().price.max() <= 1.15


def test_the_formula_overrules_the_simulator_and_a_failure_gets_no_values():
    problem = stated(lambda x: strength(x) | {"price": "?"} if x["a"] else None)
    assert problem.evaluate({"a": 1, "b": 0.5}).tolist() == [2.5, -0.75]
    assert np.isnan(problem.evaluate({"a": 0, "b": 0.5})).all()


def test_told_outputs_need_not_have_them():
    algorithm = R2HCAEMOA(4).setup(stated(None), seed=1)
    batch = algorithm.ask()
    algorithm.tell(batch.set("outputs", list(map(strength, batch.get("X")))))
    assert batch.get("F")[:, 0].tolist() == [price(x)["price"] for x in batch.get("X")]


BOOK = pd.DataFrame({"a": [0.25, 0.5, 1], "b": 0.0, "strength": [0.25, 0.5, None]})


@pytest.mark.parametrize("columns", [{}, {"price": 99.0}, {"price": "ask Jo"}])
def test_a_table_is_not_asked_and_a_row_with_only_a_price_is_under_way(columns):
    front = Front(BOOK.assign(**columns), problem=stated())
    assert front.table().price.tolist() == [1.25, 1.5] and "1 not yet measured" in repr(front)


def test_a_plan_or_a_population_with_only_prices_is_under_way():
    plan = BOOK.drop(columns="strength").assign(price=[1.25, 1.5, 2])
    priced = Population.new(X=BOOK[["a", "b"]].to_dict("records"), outputs=[{"price": 2}] * 3)
    for source in (plan, priced):
        with pytest.raises(ValueError, match="3 not yet measured"):
            Front(source, problem=stated())


def test_a_measured_row_that_breaks_a_limit_is_left_out_and_not_repeated():
    problem = stated(seen := Recorder(strength), at_most={"price": 1.4})
    with pytest.warns(UserWarning, match="Row 1 has price 1.5 > 1.4"):
        run(problem, R2HCAEMOA(4, sampling=BOOK[:2]), 8)
    assert max(price(x)["price"] for x in seen.designs) <= 1.4


def test_new_prices_apply_to_a_result_and_to_a_log_that_never_had_them(tmp_path):
    log = tmp_path / "run.db"
    res = run_on_a_thread(stated(), R2HCAEMOA(6), 12, log=log)
    changed = stated(minimise=["fee"], known=lambda x: {"fee": 3 * x["a"]})
    for source in (res, log, read_log(log)):
        table = Front(source, problem=changed).table()
        assert table.fee.equals(3 * table.a)
    with pytest.warns(UserWarning, match="The problem has changed"):
        assert len(run_on_a_thread(changed, R2HCAEMOA(6), 18, log=log).pop) == 6
    assert len(read_log(log)) == 18


def test_models_can_ask_for_the_known_columns():
    problem = stated(at_most={"price": 2}, at_least={"strength": 0})
    found = ruled_space(problem).known_values(np.array([[1, 1.0]]))
    np.testing.assert_array_equal(found, [[3, np.nan, np.nan, 0.5]])
    schema = schema_of(problem)
    assert schema.known == ("price",)
    assert schema.known_outputs([{"a": 1, "b": 0.5}])["price"].tolist() == [2.5]
    assert ruled_space(stated(known=None)).known_values(np.ones((1, 2))) is None


def rising(n, **rules):
    stages = {f"stage {i}": Integer(bounds=(100, 5000)) for i in range(n)}
    return NamedProblem(None, stages, minimise=["f", "g"], **rules)


def test_a_varied_start_is_searched_for():
    def fall(x):
        return {"fall": np.maximum(-np.diff(list(x.values())), 0).sum()}

    algorithm = R2HCAEMOA(20).setup(rising(10, known=fall, at_most={"fall": 0}), seed=1)
    table = pd.DataFrame(list(algorithm.ask().get("X")))
    assert len(table) == 20 and (np.diff(table) >= 0).all() and table.std().min() > 200


def test_a_limit_that_nothing_meets_is_reported_with_the_nearest_design():
    with pytest.raises(ValueError, match=r"nearest.*has price 1(\.0\d*)? > 0.5"):
        run(stated(at_most={"price": 0.5}), R2HCAEMOA(4), 8)


def test_a_full_batch_brings_no_warning_of_a_shortage():
    problem = rising(7, allowed=lambda x: list(x.values()) == sorted(x.values()))
    with pytest.warns(UserWarning, match="only fill the space") as said:
        assert len(suggest(problem, None, 6, seed=1)) == 6
    assert len(said) == 1


def test_the_formula_sees_only_allowed_designs_and_nan_rules_one_out():
    def root(x):
        assert x["a"] > 0.5
        return {"price": np.nan if x["b"] > 0.5 else x["a"]}

    problem = stated(seen := Recorder(strength), known=root, allowed=lambda x: x["a"] > 0.5)
    run(problem, R2HCAEMOA(6), 24)
    assert len(seen.designs) == 24 and max(x["b"] for x in seen.designs) <= 0.5


@pytest.mark.parametrize(
    ("known", "message"),
    [
        ({"price": 1}, "known must be a function"),
        (lambda x: 3, "known must return a dict"),
        (lambda x: {"price": "low"}, "one number for 'price'"),
        (lambda x: {"price": 1} if x["a"] > 0.5 else {}, "one number for 'price' every time"),
        (lambda x: price(x) | strength(x), "nothing is left to measure"),
        (lambda x: x["c"], "from known, for the design"),
    ],
)
def test_a_wrong_formula_is_refused_before_any_evaluation(known, message):
    with pytest.raises((TypeError, ValueError, KeyError), match=message):
        run(stated(seen := Recorder(strength), known=known), R2HCAEMOA(20), 20)
    assert not seen.designs


def test_a_baseline_gets_its_known_outputs_and_tiny_variables_with_gaps_print(tmp_path):
    variables = {"coated": Binary(), "depth": Real(bounds=(1e-8, 1e-7))}
    problem = NamedProblem(
        None,
        variables,
        minimise=["cost", "glare"],
        only_if={"depth": {"coated": [True]}},
        known=lambda x: {"cost": 70 + 7 * x["coated"]},
    )
    rows = pd.DataFrame({"coated": [False, True], "depth": [None, 8.7e-8], "glare": [2, 1]})
    front = Front(rows, problem=problem, baseline={"coated": True, "depth": 1e-8, "glare": 3})
    assert "8.7" in front.table().to_string()
    front.to_html(tmp_path / "page.html")
    assert '["baseline","77"' in (tmp_path / "page.html").read_text("utf-8").replace(".0", "")
