"""Inputs that could silently give a wrong number or lose data, each with its right outcome."""

import os
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import numpy as np
import pandas as pd
import pytest
from pymoo.core.problem import ElementwiseProblem, Problem
from pymoo.core.variable import Real
from pymoo.optimize import minimize

from pymoo_r2hca import (
    R2HCAEMOA,
    NamedProblem,
    R2HCASurvival,
    current_evaluation,
    minimize_async,
    read_log,
    suggest,
)
from pymoo_r2hca.decide import Front

pytestmark = pytest.mark.filterwarnings("ignore")  # A warning does not make a wrong value right.

VARS = {"a": Real(bounds=(0, 1)), "b": Real(bounds=(0, 1))}


def line(x):
    return {"p": x["a"], "q": 1 - x["a"]}


def named(function=line, variables=VARS, **more):
    return NamedProblem(function, variables, minimise=["p", "q"], **more)


def plain(function, base=Problem, **more):
    class Plain(base):
        def _evaluate(self, x, out, *args, **kwargs):
            out.update(function(x))

    return Plain(n_var=2, n_obj=2, xl=0, xu=1, **more)


def run(problem):
    return minimize(problem, R2HCAEMOA(20), ("n_eval", 60), seed=1)


def logged(problem, n, log, sampling=None, **more):
    with ThreadPoolExecutor(1) as pool:
        algorithm = R2HCAEMOA(sampling=sampling)
        minimize_async(problem, algorithm, ("n_eval", n), executor=pool, log=log, seed=1, **more)
    return read_log(log)


def masked(a):
    """1 + a, but above a half a mask that hides a 0, which would be the best value of all."""
    return np.ma.array(np.where(a > 0.5, 0, 1 + a), mask=a > 0.5)


def masked_table(X):
    return np.ma.column_stack([masked(X[:, 0]), 1 - X[:, 0]])


MASKED = {
    "a named constant": named(lambda x: {"p": masked(x["a"])[()], "q": 1 - x["a"]}),
    "a named scalar": named(lambda x: {"p": masked(x["a"]), "q": 1 - x["a"]}),
    "a named array of one": named(lambda x: {"p": masked(x["a"])[None], "q": 1 - x["a"]}),
    "a named limit": named(lambda x: line(x) | {"g": masked(x["a"])[()]}, at_most={"g": 2}),
    "a whole answer": named(lambda x: np.ma.masked if x["a"] > 0.5 else line(x)),
    "a table": plain(lambda X: {"F": masked_table(X)}),
    "a list of columns": plain(lambda X: {"F": [masked(X[:, 0]), 1 - X[:, 0]]}),
    "a constraint": plain(
        lambda X: {"F": np.c_[X[:, 0], -X[:, 0]], "G": masked(X[:, 0]) * 0}, n_ieq_constr=1
    ),
    "a row": plain(lambda x: {"F": masked_table(x[None])[0]}, ElementwiseProblem),
    "a list": plain(lambda x: {"F": [masked(x[0]), 1 - x[0]]}, ElementwiseProblem),
}


@pytest.mark.parametrize("form", MASKED)
def test_a_masked_value_is_a_failure(form):
    first = [x["a"] if isinstance(x, dict) else x[0] for x in run(MASKED[form]).X]
    assert 0.3 < max(first) <= 0.5


def test_a_masked_output_is_a_blank_in_the_log(tmp_path):
    table = logged(MASKED["a named constant"], 12, tmp_path / "run.db")
    assert table.p.isna().any()
    assert table.p.isna().tolist() == (table.a > 0.5).tolist()


@pytest.mark.parametrize("key", ["F", "G", "outputs"])
def test_a_masked_value_that_is_told_is_a_failure(key):
    problem = named(None) if key == "outputs" else plain(None, n_ieq_constr=int(key == "G"))
    algorithm = R2HCAEMOA(20).setup(problem, termination=("n_eval", 20), seed=1)
    pop = algorithm.ask()
    if key == "outputs":
        pop.set(key, [{"p": masked(x["a"])[()], "q": 1 - x["a"]} for x in pop.get("X")])
    elif key == "F":
        pop.set("F", masked_table(pop.get("X")))
    else:
        a = pop.get("X")[:, :1]
        pop.set("F", np.c_[a, -a], "G", masked(a) * 0)
    algorithm.tell(pop)
    first = [x["a"] if key == "outputs" else x[0] for x in algorithm.result().X]
    assert 0.3 < max(first) <= 0.5


def test_a_masked_row_is_not_on_a_front():
    F = np.ma.array([[1.0, 2.0], [0.0, 0.0], [2.0, 1.0]], mask=[[0, 0], [1, 0], [0, 0]])
    assert sorted(Front(F=F).table()["f1"]) == [1, 2]


REUSED = {
    "an array": (lambda: np.zeros(1), lambda it: it),
    "a list": (lambda: [0.0], lambda it: it),
    "a dict": (lambda: {0: 0.0}, lambda it: it),
    "nested containers": (lambda: {"runs": [(np.zeros(1), "a")]}, lambda it: it["runs"][0][0]),
    "a series": (lambda: pd.Series([0.0]), lambda it: it),
}


@pytest.mark.parametrize("kind", REUSED)
def test_each_design_keeps_its_own_copy_of_an_output_that_the_simulator_reuses(kind):
    make, inner = REUSED[kind]
    state = make()

    def simulate(x):
        inner(state)[0] = x["a"]
        return line(x) | {"state": state}

    def evaluate(x):
        inner(state)[0] = x[0]
        return {"F": [x[0], 1 - x[0]], "state": state}

    pop = run(named(simulate)).pop
    assert [inner(it.get("outputs")["state"])[0] for it in pop] == [it.X["a"] for it in pop]
    pop = run(plain(evaluate, ElementwiseProblem)).pop
    assert [inner(it.get("state"))[0] for it in pop] == [it.X[0] for it in pop]


def test_objectives_in_an_array_that_the_simulator_reuses_are_copied():
    F = np.zeros(2)

    def evaluate(x):
        F[:] = x[0], 1 - x[0]
        return {"F": F}

    res = run(plain(evaluate, ElementwiseProblem))
    assert res.F[:, 0].tolist() == res.X[:, 0].tolist()


def test_an_output_that_cannot_be_copied_is_kept():
    lock = threading.Lock()
    pop = run(named(lambda x: line(x) | {"lock": lock})).pop
    assert pop[0].get("outputs")["lock"] is lock


def test_old_data_replace_only_a_row_with_exactly_the_same_design(tmp_path):
    def simulate(x):
        return {"p": x["hz"] - 2.4e9, "q": 2.4e9 - x["hz"]}

    def sheet(*offsets):
        return pd.DataFrame([{"hz": 2.4e9 + it, "p": it, "q": -it} for it in offsets])

    crystal, log = named(simulate, {"hz": Real(bounds=(2.4e9, 2.4e9 + 1e4))}), tmp_path / "run.db"
    before = logged(crystal, 2, log, sheet(0, 400, 800))
    after = logged(crystal, 2, log, sheet(100))
    assert sorted(after.p) == sorted([*before.p, 100])
    corrected = logged(crystal, 2, log, sheet(400).assign(p=401))
    assert sorted(corrected.p) == sorted(after.p.replace(400, 401))


@pytest.mark.parametrize("outage", ["raises", "returns None"])
def test_a_retry_keeps_the_old_rows_until_better_ones_take_their_places(
    outage, tmp_path, monkeypatch
):
    def simulate(x):
        if os.environ["SOLVER"] == "raises":
            raise RuntimeError("There is no licence.")
        if os.environ["SOLVER"] == "returns None":
            return None
        return line(x) | ({"q": None} if x["a"] > 0.6 and os.environ["SOLVER"] == "old" else {})

    problem, log = named(simulate), tmp_path / "run.db"
    monkeypatch.setenv("SOLVER", "old")
    before = logged(problem, 30, log)
    assert before.q.isna().sum() > 5
    monkeypatch.setenv("SOLVER", outage)
    with suppress(RuntimeError):
        logged(problem, 30, log, retry_failures=True)
    pd.testing.assert_frame_equal(read_log(log)[["a", "p", "q"]], before[["a", "p", "q"]])
    monkeypatch.setenv("SOLVER", "mended")
    after = logged(problem, 30, log, retry_failures=True)
    assert after.a.tolist() == before.a.tolist()
    assert after.q.tolist() == (1 - before.a).tolist()


@pytest.mark.parametrize("word", ["no", "Yes", "n", "FALSE"])
@pytest.mark.parametrize("column", ["a", "p"])
def test_a_word_among_numbers_is_an_error(word, column):
    table = pd.DataFrame({"a": ["0.1", "0.2"], "b": 0.5, "p": ["980", "2100"], "q": [3, 1]})
    table.loc[0, column] = word
    with pytest.raises(ValueError, match=f"column '{column}'.*'{word}'"):
        Front(table, problem=named())


def test_a_column_of_nothing_but_yes_and_no_is_read_as_flags():
    table = pd.DataFrame({"a": [0.1, 0.2], "b": 0.5, "p": [1, 2], "q": [2, 1], "ok": ["no", "yes"]})
    assert Front(table, problem=named(at_least={"ok": 1})).table()["a"].tolist() == [0.2]


def test_a_maximised_column_that_is_not_negated_is_refused():
    table = pd.DataFrame({"mass": [1, 2, 3], "life": [10, 30, 20]})
    with pytest.raises(ValueError, match=r"'life'.*Negate"):
        Front(F=table, maximise=["life"])
    front = Front(F=table.assign(life=-table.life), maximise=["life"])
    assert front.table()["life"].tolist() == [10, 30]


def test_a_maximised_quantity_may_be_negative():
    front = Front(F=np.array([[1, 30], [2, 10]]), objectives=["mass", "gain"], maximise=["gain"])
    assert front.table()["gain"].tolist() == [-30, -10]


def test_a_list_of_goals_with_a_positive_number_for_a_maximised_objective_is_refused():
    def simulate(x):
        return {"cost": 100 + 100 * x["a"] + x["b"], "life": 1000 + 1000 * x["a"]}

    problem = NamedProblem(simulate, VARS, minimise=["cost"], maximise=["life"])
    with pytest.raises(ValueError, match=r"goals.*give a dict"):
        minimize(problem, R2HCAEMOA(20, goals=[None, 1800]), ("n_eval", 40), seed=1)
    res = minimize(problem, R2HCAEMOA(20, goals=[None, -1800]), ("n_eval", 400), seed=1)
    assert Front(res).pick(1).table()["life"].item() > 1750
    with pytest.raises(ValueError, match=r"goals.*give a dict"):
        res.algorithm.run_until(("n_eval", 420), goals=[None, 1800])


@pytest.mark.parametrize("rows", [([2, 3, 4], [0, 1, 2]), ([0, 1, 2], [1, 2, 4]), ([1, 2], [2, 3])])
def test_tables_whose_indexes_differ_and_overlap_are_not_paired(rows):
    X = pd.DataFrame({"width": [1.0, 2.0, 3.0, 4.0, 5.0]})
    F = pd.DataFrame({"mass": X.width, "sag": 6 - X.width})
    with pytest.raises(ValueError, match="different indexes"):
        Front(X.loc[rows[0]], F.loc[rows[1]])


@pytest.mark.parametrize("ref_point", ["moving", "fixed"])
def test_a_reference_point_beside_a_survival_is_refused(ref_point):
    with pytest.raises(ValueError, match="ref_point cannot be combined with survival"):
        R2HCAEMOA(ref_point=ref_point, survival=R2HCASurvival())


def test_suggest_leaves_a_range_in_which_experiments_fail():
    problem, book = named(None, VARS | {"c": Real(bounds=(0, 1))}), None
    for _ in range(10):
        plan = suggest(problem, book, 5, seed=1)
        miss = (plan.a - 0.7) ** 2 + (plan.b - 0.3) ** 2
        for name, values in {"p": miss + plan.c, "q": miss + 1 - plan.c}.items():
            plan[name] = values.astype(object).where(plan.a >= 0.3, "failed")
        book = pd.concat([book, plan], ignore_index=True)
    assert (book.p[30:] == "failed").sum() <= 4


@pytest.mark.skipif(not hasattr(os, "fork"), reason="The system cannot fork.")
def test_a_forked_child_never_answers_for_the_worker(tmp_path):
    def simulate(x):
        number = current_evaluation().number
        child = os.fork()
        if child == 0 and number == 1:
            sys.exit(7)
        if child == 0 and number == 2:
            raise RuntimeError("The solver could not be started.")
        if child == 0:
            return {"p": -1, "q": -1, "status": -1}
        status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
        return {"p": x["a"], "q": 1 - x["a"], "status": status}

    log = tmp_path / "run.db"
    minimize_async(named(simulate), R2HCAEMOA(), ("n_eval", 4), n_workers=1, log=log, timeout=20)
    table = read_log(log)
    assert table.p.tolist() == table.a.tolist()
    assert table.status.tolist() == [7, 1, 0, 0]
