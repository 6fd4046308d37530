"""Sources that could be misread: each is read rightly, or the user is told."""

import csv
import pickle

import numpy as np
import pandas as pd
import pytest
from jobs import MODES, pump_problem, run, run_on_a_thread
from matplotlib import pyplot
from pymoo.core.population import Population
from pymoo.core.problem import ElementwiseProblem
from pymoo.core.variable import Choice, Real

from pymoo_r2hca import R2HCAEMOA, NamedProblem, read_log
from pymoo_r2hca.decide import Front

pytestmark = pytest.mark.filterwarnings(
    "error::UserWarning", "ignore:.*(NaN or infinity|failed):RuntimeWarning"
)
X = pd.DataFrame({"width": [1.0, 2, 3], "depth": [7.0, 8, 9]}, index=["a", "b", "c"])
F = pd.DataFrame({"mass": X.width, "sag": 10 - X.width})
BEAM = {"vars": {"width": Real(bounds=(0, 9))}, "minimise": ["mass"], "maximise": ["reach"]}


class Plate(ElementwiseProblem):
    """It fails below 0.1, is infeasible above 0.8, and is dominated where `slack` is large."""

    def __init__(self):
        variables = {
            "t": Real(bounds=(0, 1)), "slack": Real(bounds=(0, 1)),
            "coat": Choice(options=[None, "zinc"]), "ribs": Choice(options=[None, 2, 4]),
        }  # fmt: skip
        super().__init__(vars=variables, n_obj=2, n_ieq_constr=1)

    def _evaluate(self, x, out, *args, **kwargs):
        t = x["t"] if x["t"] > 0.1 else np.nan
        out.update(F=[t, 1 - t + x["slack"] / 5], G=[t - 0.8], mass=t, cost=100 + t)


@pytest.fixture(scope="module")
def logs(tmp_path_factory):
    """Two logs of a plain problem, and two of a named one."""
    folder, found = tmp_path_factory.mktemp("logs"), {}
    for kind, problem in {"plain": Plate(), "named": pump_problem()}.items():
        for seed in (1, 2):
            run_on_a_thread(problem, R2HCAEMOA(30), 30, seed, log=folder / f"{kind}{seed}.db")
        found[kind] = [read_log(folder / f"{kind}{seed}.db") for seed in (1, 2)]
    return found


@pytest.mark.parametrize("designs", [X, X.width, pd.Series(X.to_dict("index"))], ids=type)
def test_tables_are_paired_by_their_index(designs):
    for values in (F[::-1], pd.Series(F[::-1].to_dict("index"))):
        for front in (Front(designs, values), Front((designs, values))):
            assert front.table().iloc[:, :3].to_numpy().tolist() == [
                [1, 9, 1],
                [2, 8, 2],
                [3, 7, 3],
            ]


def test_a_pairing_that_is_in_doubt_is_not_guessed():
    plain_X, plain_F = X.reset_index(drop=True), F.reset_index(drop=True)
    for pair in ((plain_X, plain_F[::-1]), (plain_X[::-1], plain_F)):
        with pytest.raises(ValueError, match="same index in different orders"):
            Front(*pair)
    for pair in ((X[:2], F[1:]), (X.set_axis([*"aab"]), F.set_axis([*"aba"]))):
        with pytest.raises(ValueError, match="different indexes"):
            Front(*pair)
    with pytest.warns(UserWarning, match="paired by position"):
        Front(X, F.set_axis([*"xyz"]))
    assert Front(X, plain_F).table().mass.tolist() == [1, 2, 3]


def test_rows_with_labels_are_read_by_them():
    mixed = [[T.iloc[0], T.iloc[1, ::-1], T.iloc[2]] for T in (X, F)]
    assert Front(*mixed).table().equals(Front(X, F).table())


def test_a_sources_own_names_put_it_in_order(logs):
    expected = F.join(X).reset_index(drop=True).iloc[:, [1, 0, 3, 2]]
    for designs in (X, X.to_dict("records")):
        front = Front(designs, F, objectives=["sag", "mass"], variables=["depth", "width"])
        assert front.table().equals(expected)
    log = logs["plain"][0]
    table = Front(log, objectives=["f2", "f1"], variables=["ribs", "coat", "slack", "t"]).table()
    assert table.f1.equals(table.t) and table.t.equals(log.x_t[table.index])


def test_no_column_gets_the_name_of_another(logs):
    log = logs["plain"][0]
    for source, names, culprit in [
        ((X, F), {"objectives": ["sag", "cost"]}, "sag"),
        ((X, F), {"variables": ["depth", "span"]}, "depth"),
        ((X, F), {"objectives": ["depth", "sag"], "variables": ["a", "b"]}, "depth"),
        ((log,), {"objectives": ["out_cost", "b"]}, "out_cost"),
        ((log,), {"objectives": ["f1", "g1"]}, "g1"),
        ((log,), {"variables": ["slack", "a", "b", "c"]}, "slack"),
    ]:
        with pytest.raises(ValueError, match=f"would give the name '{culprit}'"):
            Front(*source, **names)
    assert list(Front(log, objectives=["out_mass", "seconds"]).table())[:2] == [
        "out_mass",
        "seconds",
    ]
    counted = Front(X, F.set_axis(["f1", "f2"], axis=1), objectives=["f0", "f1"])
    assert counted.table().f1.tolist() == [9, 8, 7]


def test_new_names_for_dicts_in_no_one_order_are_questioned():
    with pytest.warns(UserWarning, match=r"\['x', 'y'\] are your names for \['a', 'b'\]"):
        Front([{"a": 1, "b": 2}, {"b": 3, "a": 4}], np.eye(2), variables=["x", "y"])
    res = run(Plate(), R2HCAEMOA(10), 10)
    res.X[0] = dict(reversed(res.X[0].items()))
    table = Front(res, variables=[*"wxyz"]).table()  # A result knows its problem's order.
    assert table.w.equals(table.f1)


def test_a_maximised_column_that_was_not_negated_is_questioned(logs):
    names = {"objectives": ["mass", "sag"], "maximise": "sag"}
    pop = Population.new(X=X.to_numpy(), F=F.to_numpy())
    for source in ((X, F - 8), (X, F.to_numpy()), (pop,), (logs["plain"][0],)):
        with pytest.warns(UserWarning, match="'sag' is maximised, so F must hold it negated"):
            Front(*source, **names)
    for negated in (-F, F.to_numpy() - 8):
        assert Front(X, negated, **names).table().sag.max() > 0


def test_with_a_problem_the_columns_of_f_go_by_name():
    designs, values = [{"width": 1}, {"width": 2}], pd.DataFrame({"reach": [5, 9], "mass": [1, 2]})
    table = Front(designs, values * [-1, 1], problem=NamedProblem(None, **BEAM)).table()
    assert table.to_numpy().tolist() == [[1, 5, 1], [2, 9, 2]]
    with pytest.raises(ValueError, match="'reach' is maximised"):
        Front(designs, values, problem=NamedProblem(None, **BEAM))
    with pytest.warns(UserWarning, match="'reach' is in log_scale"):
        Front(designs, values, problem=NamedProblem(None, **BEAM, log_scale=["reach"]))


@pytest.mark.parametrize("form", ["dicts", "lists", "table"])
def test_none_stays_none(form):
    dicts = [{"x1": None, "x2": 4}, {"x1": "zinc", "x2": None}]
    table = pd.DataFrame({"x1": [None, "zinc"], "x2": pd.Series([4, None], dtype=object)})
    given = {"dicts": dicts, "lists": [[*it.values()] for it in dicts], "table": table}[form]
    front = Front(given, np.eye(2))
    assert str(front.designs()) == str(dicts)
    assert front.where(equal={"x1": None}).designs() == dicts[:1]
    assert front.where(equal={"x2": None}).designs() == dicts[1:]
    assert front.where(at_most={"x2": 5}).designs() == dicts[:1]


def test_none_stays_none_in_a_log(logs):
    for log in (logs["plain"][0], pd.concat(logs["plain"])):
        designs = Front(log).designs()
        assert {x["coat"] for x in designs} == {None, "zinc"}
        assert {repr(x["ribs"]) for x in designs} == {"None", "2", "4"}


def test_a_variable_that_some_designs_lack_is_shown_and_is_not_none():
    designs = [{"kernel": "linear"}, {"kernel": "poly", "degree": 3}, {"degree": 2}]
    front = Front(designs, np.eye(3))
    assert str(front.table().degree.tolist()) == "[<NA>, 3, 2]" and front.designs() == designs
    assert front.table().kernel[2] is pd.NA
    assert Front([[1], [2, 3]], np.eye(2)).designs() == [{"x1": 1}, {"x1": 2, "x2": 3}]
    assert Front(pd.DataFrame(designs), np.eye(3)).designs()[0] == designs[0]


@pytest.mark.parametrize("keys", [None, ["first", "=second"]])
@pytest.mark.parametrize("kind", ["plain", "named", "with problem"])
def test_designs_of_merged_logs_can_be_told_apart_and_found_again(logs, kind, keys, tmp_path):
    merged = pd.concat(logs["plain" if kind == "plain" else "named"], keys=keys)
    front = Front(merged, problem=pump_problem() if kind == "with problem" else None)
    picks = front.pick(len(front))
    table, name = picks.table(), "f1" if kind == "plain" else "cost"
    rows = merged.loc[table.index] if keys else merged.iloc[table.index]
    assert table.index.is_unique and rows[name].tolist() == table[name].tolist()

    lines = picks.plot(table.columns[:2]).axes[0].lines[: len(table)]
    pyplot.close("all")
    first = table.index[0]
    assert lines[0].get_label() == "Design " + ("{}: {}".format(*first) if keys else str(first))
    assert len({it.get_label() for it in lines}) == len(table)
    picks.to_csv(tmp_path / "a.csv")
    written = list(csv.DictReader((tmp_path / "a.csv").read_text("utf-8-sig").splitlines()))
    assert [int(it["design"]) for it in written] == table.index.get_level_values(-1).tolist()
    assert {it.get("log") for it in written} == ({"first", "'=second"} if keys else {None})


def test_logs_of_different_problems_are_not_merged_in_silence(logs):
    first, second = logs["plain"]
    with pytest.raises(ValueError, match="have no 'f3'"):
        Front(pd.concat([first, second.assign(f3=1.0)]))
    first, second = logs["named"][0], logs["named"][1].copy()
    second.attrs = {}
    with pytest.raises(TypeError, match="merged logs, give problem"):
        Front(pd.concat([first, second]))


def is_numbered_as_its_log(res, log):
    ours, logged = Front(res).table(), read_log(log)
    ours = ours[["f1", "f2"] if "f1" in logged else ["power", "cost", "flow"]]
    return ours.index.is_unique and np.allclose(ours, logged.loc[ours.index, ours.columns], 1e-7, 0)


@pytest.mark.parametrize("problem", [Plate, pump_problem])
@pytest.mark.parametrize("mode", MODES.values(), ids=MODES)
def test_a_design_has_one_number_in_the_result_and_the_log(mode, problem, tmp_path):
    old = run_on_a_thread(problem(), R2HCAEMOA(10), 10, seed=5, log=tmp_path / "old.db")
    log = tmp_path / "run.db"
    run_on_a_thread(problem(), R2HCAEMOA(12), 12, log=log)
    for n_eval, sampling in ((15, old), (18, None)):
        res = run_on_a_thread(problem(), mode(20, sampling=sampling), n_eval, log=log)
        assert is_numbered_as_its_log(res, log)
    assert read_log(log).seconds[Front(res).table().index].isna().any()  # Some are old data.
    res = run_on_a_thread(problem(), mode(10, sampling=old), 12, log=tmp_path / "new.db")
    assert is_numbered_as_its_log(pickle.loads(pickle.dumps(res)), tmp_path / "new.db")
    assert is_numbered_as_its_log(old, tmp_path / "old.db")


def test_numbers_follow_retried_failures_rounded_old_data_and_replicates(tmp_path):
    log = tmp_path / "run.db"
    run_on_a_thread(Plate(), R2HCAEMOA(30), 30, log=log)
    table = read_log(log)
    assert table.f1.isna().any()
    res = run_on_a_thread(Plate(), R2HCAEMOA(30), 35, log=log, retry_failures=True)
    assert is_numbered_as_its_log(res, log)
    log = tmp_path / "brought.db"
    for sheet in (table, table.round({"x_t": 12, "f1": 12})):
        res = run_on_a_thread(Plate(), R2HCAEMOA(30, sampling=sheet), 2, log=log)
        assert is_numbered_as_its_log(res, log)
    log = tmp_path / "replicates.db"
    thrice = table[table.feasible].iloc[[0] * 3].assign(f1=[-1, -2, -3], f2=[-1, -2, -3])
    res = run_on_a_thread(Plate(), R2HCAEMOA(5, sampling=thrice, trust_sampling=True), 3, log=log)
    assert Front(res).table().index.tolist() == Front(log).table().index.tolist() == [0]


def test_it_says_what_it_left_out_and_why(logs):
    log = logs["plain"][0]
    front, failed, infeasible = Front(log), log.f1.isna().sum(), (log.g1 > 0).sum()
    dominated = 30 - failed - infeasible - len(front)
    reasons = f"left out: {failed} failed, {infeasible} infeasible, {dominated} dominated"
    assert repr(front) == f"<Front of {len(front)} designs in ['f1', 'f2']; {reasons}>"
    fewer = front.where(at_most={"t": front.table().t.nsmallest(4).max()})
    assert repr(fewer.where(at_least={"t": fewer.table().t.nsmallest(2).max()}).pick(2)).endswith(
        f"{reasons}, {len(front) - 3} outside the limits, 1 not picked>"
    )
    assert repr(Front(X, F)) == "<Front of 3 designs in ['mass', 'sag']>"

    pop = Population.new(X=np.eye(4), F=np.eye(4), G=np.array([[0], [1], [np.nan], [2]]))
    assert repr(Front(pop)).endswith("left out: 1 failed, 2 infeasible>")
    sheet = pd.DataFrame(
        [[1, 1, 5, 0], [2, 2, 4, 0], [3, None, None, None], [4, 1, 9, None], [5, 1, 9, 2]],
        columns=["width", "mass", "reach", "stress"],
    )
    assert repr(Front(sheet, problem=NamedProblem(None, **BEAM, at_most={"stress": 1}))).endswith(
        "left out: 1 not yet measured, 1 incomplete, 1 infeasible, 1 dominated>"
    )
    with pytest.raises(ValueError, match="Left out: 1 failed"):
        Front(F=[[np.nan, 1]])
