"""A named problem's results in its own terms: the log, `Front` and `compare`."""

import csv

import numpy as np
import pandas as pd
import pytest
from jobs import MODES, PUMP, Recorder, is_a_pump, pump, pump_problem, run, run_on_a_thread
from pymoo.core.mixed import MixedVariableGA
from pymoo.core.variable import Choice, Real

from pymoo_r2hca import R2HCAEMOA, NamedProblem, R2HCASurvival, minimize_async, read_log
from pymoo_r2hca.compare import compare
from pymoo_r2hca.compare._stand_ins import RealValuedView
from pymoo_r2hca.decide import Front

pytestmark = pytest.mark.filterwarnings(
    "ignore:.*(NaN or infinity|evaluation failed):RuntimeWarning"
)
OUTPUTS = ["power", "cost", "flow", "heat", "parts", "maker"]


@pytest.fixture(scope="module")
def logged(tmp_path_factory):
    log = tmp_path_factory.mktemp("pump") / "run.db"
    return run_on_a_thread(pump_problem(), R2HCAEMOA.surrogate(), 70, log=log), log


def is_true_to_the_simulator(front, names=OUTPUTS):
    rows = zip(front.table()[names].to_dict("records"), front.designs(), strict=True)
    return all(
        is_a_pump(x)
        and all(
            row[it] == pump(x)[it] or np.isclose(row[it], pump(x)[it], 1e-12, 0) for it in names
        )
        for row, x in rows
    )


@pytest.mark.parametrize("source", ["result", "log", "table", "population"])
def test_the_front_is_the_same_from_every_source(logged, source):
    res, log = logged
    sources = {"result": res, "log": log, "table": read_log(log), "population": res.pop}
    front = Front(sources[source], problem=res.problem if source == "population" else None)
    assert front.table().columns.tolist() == [*OUTPUTS, *PUMP["vars"]]
    assert is_true_to_the_simulator(front) and is_true_to_the_simulator(front.pick(3))
    assert sorted(map(str, front.designs())) == sorted(map(str, res.X))
    assert front.table().dtypes.equals(Front(res).table().dtypes)


def test_columns_have_the_users_types(logged):
    table = Front(logged[0]).table()
    types = {"parts": "int64", "stages": "Int64", "staged": "bool", "pipe": "float64"}
    assert {name: str(table[name].dtype) for name in types} == types
    assert table.stages.isna().equals(~table.staged) and 0 < table.staged.sum() < len(table)
    assert (table["size"] > "small").equals(table["size"] != "small")
    assert set(read_log(logged[1]).seal) == {None, "ring", 2}


def test_limits_on_other_outputs_and_on_variables_that_may_not_apply(logged):
    front = Front(logged[0])
    designs = front.designs()
    assert front.where(at_most={"parts": 3}).designs() == [x for x in designs if not x["staged"]]
    assert front.where(at_least={"stages": 2}).designs() == [x for x in designs if x["staged"]]
    n = next(x["stages"] for x in designs if x["staged"])
    assert front.where(equal={"stages": n}).designs() == [
        x for x in designs if x.get("stages") == n
    ]
    with pytest.raises(ValueError, match="it has no value"):
        front.where(equal={"staged": False}).where(at_least={"stages": 2})


def test_picks_judge_a_logarithmic_objective_by_its_ratios():
    def simulate(x):
        return {"cost": 10 ** (6 * x["t"]), "life": x["t"]}

    variables, roles = {"t": Real(bounds=(0, 1))}, {"minimise": "cost", "maximise": "life"}
    res = run(NamedProblem(simulate, variables, **roles, log_scale="cost"), R2HCAEMOA(40), 400)
    assert Front(res).pick().designs()[0]["t"] == pytest.approx(0.5, abs=0.03)


def test_gaps_and_labels_are_drawn_and_written(logged, tmp_path):
    front = Front(logged[0])
    [panel] = front.pick(2).plot(["flow", "heat", "stages", "size"]).axes
    assert [it.get_text() for it in panel.get_xticklabels()] == ["flow ↑", "heat", "stages", "size"]
    ticks = [(it.xy, it.get_text()) for it in panel.texts]
    assert ((2, 0), "n/a") in ticks
    sizes = [text for (axis, _), text in sorted(ticks) if axis == 3]
    assert len(sizes) > 1 and sizes == [it for it in ("small", "medium", "large") if it in sizes]
    front.to_csv(tmp_path / "a.csv")
    with (tmp_path / "a.csv").open(encoding="utf-8-sig") as file:
        written = [row["stages"] for row in csv.DictReader(file)]
    assert written == [str(x.get("stages", "")) for x in front.designs()]


def test_names_cannot_be_given_twice(logged):
    with pytest.raises(ValueError, match="has its names and signs already"):
        Front(logged[0], maximise=["flow"])
    with pytest.raises(TypeError, match="problem must be a NamedProblem"):
        Front(logged[0].pop, problem="pump")


def test_without_a_feasible_design_it_says_which_limit_is_out_of_reach(tmp_path):
    problem, log = pump_problem(at_least={"flow": 1e9}), tmp_path / "run.db"
    for source in (run_on_a_thread(problem, R2HCAEMOA(10), 20, log=log), log):
        with pytest.raises(ValueError, match=r"The best flow is [\d.]+, and its limit is 1e\+09"):
            Front(source)


def test_designs_of_plain_problems():
    assert Front([[1, 2], [3, 4]], [[0, 1], [1, 0]], variables=["a", "b"]).designs()[1] == {
        "a": 3, "b": 4,
    }  # fmt: skip
    designs = [{"n": 1, "w": None}, {"n": 0.5, "w": "balanced"}]
    assert str(Front(designs, [[0, 1], [1, 0]]).designs()) == str(designs)


def test_the_log_has_what_was_measured_and_its_own_columns_give_way(tmp_path):
    def simulate(x):
        if x["feasible"] > 0.8:
            raise RuntimeError("diverged")
        return x | {"error": x["feasible"], "seconds": 5 - x["feasible"], "f1": "text"}

    variables = {"feasible": Real(bounds=(0, 1))}
    problem = NamedProblem(
        simulate, variables, minimise=["error", "seconds"], at_least={"error": 0.3}
    )
    run_on_a_thread(problem, R2HCAEMOA(20, noisy=False), 30, log=tmp_path / "run.db")
    log = read_log(tmp_path / "run.db")
    assert log.columns.tolist() == [
        "feasible", "error", "seconds", "f1",
        "evaluation_feasible", "evaluation_seconds", "finished", "evaluation_error",
    ]  # fmt: skip
    assert log.evaluation_feasible.equals(log.feasible.between(0.3, 0.8))
    assert log.error.isna().equals(log.evaluation_error.notna()) and log.error.isna().any()
    assert Front(log).table().index.equals(log.index[log.evaluation_feasible])


@pytest.mark.parametrize("mode", MODES.values(), ids=MODES)
def test_a_run_goes_on_from_its_log(mode, tmp_path):
    log, seen = tmp_path / "run.db", Recorder(pump)
    run_on_a_thread(pump_problem(), mode(10), 30, log=log)
    res = run_on_a_thread(pump_problem(seen), mode(10), 45, log=log, adopt_log=True)
    assert len(seen.designs) == 15 and len(read_log(log)) == 45
    assert is_true_to_the_simulator(Front(res))


def test_options_that_are_objects_are_labels_in_the_log_until_the_problem_is_given(tmp_path):
    problem = NamedProblem(
        lambda x: {"a": x["curve"](x["t"]), "b": -x["t"] * (x["curve"] is np.sin)},
        {"curve": Choice(options=[np.sin, np.cos]), "t": Real(bounds=(0, 1.5))},
        minimise=["a", "b"],
    )
    run_on_a_thread(problem, R2HCAEMOA(10), 20, log=(log := tmp_path / "run.db"))
    assert set(read_log(log).curve) == {"sin", "cos"}
    front = Front(log, problem=problem)
    assert [x["curve"](x["t"]) for x in front.designs()] == front.table().a.tolist()


def test_in_processes(tmp_path):
    problem = pump_problem(lambda x: pump(x), allowed=lambda x: x["pipe"] < 3)
    limit, log = ("n_eval", 30), tmp_path / "run.db"
    minimize_async(problem, R2HCAEMOA.surrogate(), limit, n_workers=2, log=log, seed=1)
    assert len(read_log(log)) == 30 and is_true_to_the_simulator(Front(log))
    with pytest.raises(ValueError, match="Did you mean 'heat'"):
        minimize_async(pump_problem(at_most={"haet": 0}), R2HCAEMOA(), limit, n_workers=1)


def test_on_dask():
    from distributed import Client

    local = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": 100}
    with Client(n_workers=1, threads_per_worker=2, **local) as client:
        res = minimize_async(pump_problem(), R2HCAEMOA(10), ("n_eval", 30), executor=client, seed=1)
    assert is_true_to_the_simulator(Front(res))


def test_pymoos_mixed_algorithm_takes_it_as_it_is():
    variables = {"kind": Choice(options=["a", "b"]), "t": Real(bounds=(0, 1))}
    seen = Recorder(lambda x: {"f": x.get("t", 0.2), "g": x.get("t", 0.5)})
    problem = NamedProblem(
        seen, variables, minimise="f", maximise="g", only_if={"t": {"kind": "a"}}
    )
    res = run(problem, MixedVariableGA(10, survival=R2HCASurvival()), 40)
    assert all(("t" in x) == (x["kind"] == "a") for x in seen.designs)
    assert all(x in seen.designs for x in Front(res).designs())


CALLS = []


def counted_pump(x):
    CALLS.append(x)
    return None if x["seal"] == 2 else pump(x)


@pytest.mark.parametrize("name", ["nsga3", "sms-emoa", "rvea", "r2hca"])
def test_compare_sets_pymoos_algorithms_beside_ours(name):
    CALLS.clear()
    problem = pump_problem(counted_pump)
    study = compare([name], {"pump": problem}, n_eval=300, n_runs=1, progress=False)
    assert not len(study.failures) and study.scores.hv[0] > 0
    assert all(map(is_a_pump, CALLS)) and (name == "rvea" or 300 <= len(CALLS) < 400)
    front = Front(study.solutions(name, "pump", 1), problem=problem)
    assert is_true_to_the_simulator(front, OUTPUTS[:3])


def test_a_stored_study_notices_another_simulator(tmp_path):
    settings = {"n_eval": 100, "n_runs": 1, "out": tmp_path, "progress": False}
    first = compare(["sms-emoa"], {"pump": pump_problem()}, **settings)
    again = compare(["sms-emoa"], {"pump": pump_problem()}, **settings)
    pd.testing.assert_frame_equal(first.scores, again.scores)
    with pytest.raises(ValueError, match=r"had cost = .* now gives 1"):
        compare(["sms-emoa"], {"pump": pump_problem(lambda x: pump(x) | {"cost": 1})}, **settings)


def test_the_real_valued_view_has_logarithms_and_equal_bins():
    designs = RealValuedView(pump_problem()).designs(np.linspace(0, 1, 121)[:, None].repeat(9, 1))
    assert [x["speed"] for x in designs[::60]] == pytest.approx([0.1, 300**0.5, 3000])
    assert pd.Series([x["pipe"] for x in designs[1:-1:2]]).value_counts().tolist() == [15] * 4


def test_a_population_and_a_log_are_judged_alike_by_another_statement(logged):
    res, log = logged
    problem = pump_problem(minimise=["parts"], log_scale=[], at_most={"cost": 5}, at_least={})
    tables = [Front(source, problem=problem).table() for source in (res.pop, log)]
    assert tables[0].index.equals(tables[1].index) and (tables[0].cost <= 5).all()
    with pytest.raises(ValueError, match=r"No design has a value for each of .*'mass'"):
        Front(res, problem=pump_problem(at_most={"mass": 5}))


def test_a_run_in_which_everything_failed_is_told_from_one_that_missed_a_limit():
    with pytest.raises(ValueError, match="Did they all fail"):
        Front(run(pump_problem(lambda x: None), R2HCAEMOA(5), 10))


def test_what_only_failures_return_is_in_the_log_and_not_in_the_front(tmp_path):
    problem = pump_problem(lambda x: {"reason": "diverged"} if x["staged"] else pump(x))
    run_on_a_thread(problem, R2HCAEMOA(20), 20, log=(log := tmp_path / "run.db"))
    assert "reason" in read_log(log) and "reason" not in Front(log).table()


def test_told_objectives_without_outputs_are_worked_back():
    algorithm = R2HCAEMOA(8).setup(pump_problem(None), termination=("n_eval", 8), seed=1)
    F, G = pump_problem().evaluate((batch := algorithm.ask()).get("X"))
    algorithm.tell(batch.set("F", F, "G", G))
    assert is_true_to_the_simulator(Front(algorithm.result()), OUTPUTS[:3])


def test_the_order_of_variables_does_not_matter_to_a_log(tmp_path):
    run_on_a_thread(pump_problem(), R2HCAEMOA(10), 20, log=(log := tmp_path / "run.db"))
    reordered = pump_problem(vars=dict(reversed(PUMP["vars"].items())))
    res = run_on_a_thread(reordered, R2HCAEMOA(10), 25, log=log)
    assert all(pump(it.X)["cost"] == it.get("outputs")["cost"] for it in res.pop)
    assert len(read_log(log)) == 25 and is_true_to_the_simulator(Front(log, problem=pump_problem()))


class Filter:
    def __init__(self, order):
        self.order = order


ODD = [Filter(1), Filter(2), {0: 1, 1: 2}, ((1, 2), (3,)), (1, 2), [1, 2], lambda: 0]


def odd_problem():
    def simulate(x):
        position = [getattr(it, "order", it) for it in options].index(
            getattr(x["option"], "order", x["option"])
        )
        return {"up": position + x.get("t", 0), "down": -position}

    options = list(ODD)
    variables = {"option": Choice(options=options), "t": Real(bounds=(0, 0.5))}
    conditions = {"t": {"option": [options[1], options[-1]]}}
    return NamedProblem(simulate, variables, minimise=["up", "down"], only_if=conditions)


def has_every_odd_option(front):
    rows = zip(front.designs(), front.table().down, strict=True)
    return len(front) == len(ODD) and all(x["option"] is ODD[int(-down)] for x, down in rows)


def test_options_of_any_type_survive_processes_and_the_log(tmp_path):
    problem, log = odd_problem(), tmp_path / "run.db"
    res = minimize_async(problem, R2HCAEMOA(20), ("n_eval", 40), n_workers=1, log=log, seed=1)
    assert read_log(log).error.isna().all() and has_every_odd_option(Front(res))
    assert has_every_odd_option(front := Front(log, problem=problem))
    assert len(front.where(equal={"option": ODD[1]})) == 1


def test_options_of_any_type_survive_a_warm_start_and_a_study():
    problem = odd_problem()
    earlier = run(problem, R2HCAEMOA(20), 40)
    for sampling in (earlier.pop, earlier.X):
        assert has_every_odd_option(Front(run(problem, R2HCAEMOA(20, sampling=sampling), 20)))
    study = compare({"ours": R2HCAEMOA(20)}, {"odd": problem}, n_eval=40, n_runs=1, progress=False)
    assert has_every_odd_option(Front(study.solutions("ours", "odd", 1), problem=problem))
