"""Named outputs as objectives and limits, and what becomes of a simulator's bad answers."""

import pickle
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest
from jobs import MODES, Recorder, is_a_pump, pump, pump_problem, run, run_on_a_thread
from pymoo.core.variable import Real

from pymoo_r2hca import R2HCAEMOA, NamedProblem, read_log

pytestmark = pytest.mark.filterwarnings(
    "ignore:.*(NaN or infinity|evaluation failed):RuntimeWarning"
)
every_mode = pytest.mark.parametrize("mode", MODES.values(), ids=MODES)
LINE = {"x": Real(bounds=(0, 1))}


def values(answer, **statement):
    statement = {"minimise": ["a"], "maximise": ["b"]} | statement
    problem = NamedProblem(lambda x: answer, LINE, **statement)
    F, G = problem.evaluate({"x": 0.5}, return_values_of=["F", "G"])
    return F.tolist(), G.tolist()


def test_objectives_are_minimised_and_in_logarithms_where_asked():
    assert values({"b": 100, "a": 3}) == ([3, -100], [])
    assert values({"b": 100, "a": 0.001}, log_scale=["a", "b"])[0] == [-3, -2]


@pytest.mark.parametrize("limit", [-40, 0, 1e-9, 300])
@pytest.mark.parametrize(("kind", "sign"), [("at_most", 1), ("at_least", -1)])
def test_a_limit_holds_exactly_up_to_its_value(limit, kind, sign):
    near = [limit - sign, limit, np.nextafter(limit, sign * np.inf), limit + sign]
    found = [values({"a": 1, "b": 1, "c": c}, **{kind: {"c": limit}})[1][0] for c in near]
    assert np.sign(found).tolist() == [-1, 0, 1, 1]


def test_a_limit_on_a_logarithmic_output_is_in_its_own_units():
    statement = {"log_scale": ["a"], "at_most": {"a": 1e-4}}
    near = [1e-30, 1e-4, np.nextafter(1e-4, 1), 1]
    found = [values({"a": a, "b": 1}, **statement)[1][0] for a in near]
    assert found == pytest.approx([np.log(1e-26), 0, 0, np.log(1e4)]) and found[2] > 0


def test_infinity_may_meet_a_limit():
    assert values({"a": 1, "b": 1, "margin": np.inf}, at_least={"margin": 6})[1] == [-np.inf]


@pytest.mark.parametrize("one", [True, np.float32(1), np.array([1.0]), Decimal(1), np.int8(1)])
def test_any_single_number_will_do(one):
    assert values({"a": one, "b": 2})[0] == [1, -2]


def test_a_row_of_a_table_will_do():
    assert values(pd.Series({"a": 1, "b": 2}))[0] == [1, -2]


@pytest.mark.parametrize(
    "answer",
    [
        None,
        np.nan,
        {},
        {"error": "diverged"},
        {"error": "diverged", "code": 3},
        {"a": None, "b": 1},
        {"a": np.nan, "b": 1},
        {"a": -999, "b": 1},
        {"a": np.float32(-9999), "b": 1},
    ],
)
def test_failures(answer):
    assert np.isnan(values(answer)[0][0])


def test_numbers_that_only_resemble_a_code_for_a_failure_are_values():
    assert values({"a": -999.5, "b": 9999})[0] == [-999.5, -9999]


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        (
            {"A": 1, "b": 2},
            r"needs an output 'a', but the simulator returned \['A', 'b'\]. Did you",
        ),
        ({"p": 1, "q": 2}, r"returned \['p', 'q'\]"),
        ({"p": 1, "q": 2, "status": "ok"}, "returned"),
        ((1, 2), "must be a dict with the keys"),
        ({"a": "1.5", "b": 2}, "'a' must be one number"),
        ({"a": [1, 2], "b": 2}, "'a' must be one number"),
        ({"a": 1j, "b": 2}, "'a' must be one number"),
    ],
)
def test_mistakes(answer, message):
    with pytest.raises(ValueError, match=message):
        values(answer)


def test_a_logarithm_of_a_negative_value_is_a_failure_with_a_warning_that_names_it():
    with pytest.warns(RuntimeWarning, match="'a' is in log_scale"):
        assert np.isnan(values({"a": -1, "b": 1}, log_scale="a")[0][0])


@pytest.mark.parametrize("runner", [run, run_on_a_thread])
@every_mode
def test_a_misspelt_output_stops_the_run_at_the_first_evaluation(mode, runner):
    with pytest.raises(ValueError, match=r"'haet', but .*\['flow', .*Did you mean 'heat'"):
        runner(pump_problem(seen := Recorder(pump), at_most={"haet": 0}), mode(10), 50)
    assert len(seen.designs) == 1


@pytest.mark.parametrize("runner", [run, run_on_a_thread])
def test_it_is_noticed_after_failures_too(runner):
    seen = Recorder(lambda x: pump(x) if len(seen.designs) > 3 else None)
    with pytest.raises(ValueError, match="haet"):
        runner(pump_problem(seen, at_most={"haet": 0}), R2HCAEMOA(10), 50)
    assert len(seen.designs) == 4


@pytest.mark.parametrize("runner", [run, run_on_a_thread])
@every_mode
def test_failures_and_outputs_that_go_missing_later_cost_one_evaluation_each(mode, runner):
    def simulate(x):
        answers = [pump(x), None, pump(x), pump(x) | {"heat": None}, pump(x), {"flow": 3.0}]
        return answers[(len(seen.designs) - 1) % 6]

    res = runner(pump_problem(seen := Recorder(simulate)), mode(10), 60)
    assert len(seen.designs) == 60 and all(x in seen.designs[::2] for x in res.X)


def test_on_resuming_a_missing_output_is_only_a_failure(tmp_path):
    run_on_a_thread(pump_problem(), R2HCAEMOA(10), 20, log=(log := tmp_path / "run.db"))
    seen = Recorder(lambda x: pump(x) if len(seen.designs) > 1 else {"flow": 3.0})
    run_on_a_thread(pump_problem(seen), R2HCAEMOA(10), 25, log=log, adopt_log=True)
    assert read_log(log).error.notna().tolist() == [False] * 20 + [True] + [False] * 4


def test_the_answer_for_one_design_can_be_asked_for():
    problem = NamedProblem(lambda x: {"a": 3, "b": x["x"]}, LINE, minimise="a", maximise="b")
    assert problem.evaluate({"x": 0.5}, return_values_of=["outputs"]) == {"a": 3, "b": 0.5}


def test_an_exception_names_the_design():
    with pytest.raises(ZeroDivisionError, match=r"The design was \{'speed'"):
        run(pump_problem(lambda x: 1 / 0), R2HCAEMOA(10), 50)
    with pytest.raises(RuntimeError, match="catch them and return None"):
        run_on_a_thread(pump_problem(lambda x: x["sped"]), R2HCAEMOA(10), 50)


def test_the_simulator_cannot_change_the_design():
    def greedy(x):
        answer = pump(x)
        x.clear()
        return answer

    assert all(map(is_a_pump, run(pump_problem(greedy), R2HCAEMOA(10), 30).X))


def in_units(factor, offset):
    """Both limits are hard to meet, and they pull against each other."""

    def simulate(x):
        v = np.array(list(x.values()))
        near, far = ((v[1:] - 0.2) ** 2).sum() - 0.5, ((v[1:] - 0.6) ** 2).sum() - 0.5
        return {"a": v[0], "b": 1 - v[0], "near": near * factor + offset, "far": far}

    variables = {f"x{i}": Real(bounds=(-2, 2)) for i in range(11)}
    limits = {"near": offset, "far": 0}
    return NamedProblem(simulate, variables, minimise=["a", "b"], at_most=limits)


@pytest.mark.parametrize(("factor", "offset"), [(2.0**40, 0), (2.0**-40, 0), (1, 273.15)])
@pytest.mark.parametrize("mode", [R2HCAEMOA, R2HCAEMOA.paper, R2HCAEMOA.surrogate])
def test_units_do_not_decide_which_violation_matters(mode, factor, offset):
    if offset and mode == R2HCAEMOA.surrogate:
        factor, offset = 2.0**20, 0  # Its models magnify the rounding errors of an offset.
    n_eval = 50 if mode == R2HCAEMOA.surrogate else 300
    found = [
        run(problem, mode(20), n_eval, return_least_infeasible=True)
        for problem in (in_units(1, 0), in_units(factor, offset))
    ]
    assert found[0].X.tolist() == found[1].X.tolist()
    assert found[0].pop.get("X").tolist() == found[1].pop.get("X").tolist()


@every_mode
def test_outputs_can_be_told_without_a_function(mode):
    algorithm = mode(10).setup(pump_problem(None), termination=("n_eval", 40), seed=1)
    while algorithm.has_next():
        children = algorithm.ask()
        assert all(map(is_a_pump, children.get("X")))
        children.set("outputs", [pump(x) for x in children.get("X")])
        algorithm.tell(children)
    assert algorithm.result().X.tolist() == run(pump_problem(), mode(10), 40).X.tolist()


def test_telling_without_outputs_and_running_without_a_function_say_what_to_do():
    algorithm = R2HCAEMOA(2).setup(pump_problem(None), termination=("n_eval", 40), seed=1)
    with pytest.raises(ValueError, match=r'infills.set\("outputs"'):
        algorithm.tell(children := algorithm.ask())
    children.set("outputs", [pump(children[0].X), None])
    algorithm.tell(children)
    assert len(algorithm.pop) == 2
    for runner in (run, run_on_a_thread):
        with pytest.raises(ValueError, match="has no function"):
            runner(pump_problem(None), R2HCAEMOA(5), 10)


@every_mode
def test_a_checkpoint_goes_on_to_the_same_result(mode):
    algorithm = mode(10).setup(pump_problem(), termination=("n_eval", 60), seed=1)
    while algorithm.evaluator.n_eval < 35:
        algorithm.next()
    resumed, res = pickle.loads(pickle.dumps(algorithm)).run(), algorithm.run()
    assert resumed.X.tolist() == res.X.tolist()
    assert resumed.opt.get("outputs").tolist() == [pump(x) for x in res.X]


def test_the_verbose_table_has_the_users_names_signs_and_units(capsys):
    res = run(pump_problem(), R2HCAEMOA(10), 40, verbose=True)
    lines = [
        [cell.strip() for cell in it.split("|")] for it in capsys.readouterr().out.splitlines()
    ]
    last, outputs = dict(zip(lines[1], lines[-1], strict=True)), res.opt.get("outputs")
    assert float(last["max flow"]) == pytest.approx(max(it["flow"] for it in outputs), 1e-4)
    assert float(last["min power"]) == pytest.approx(min(it["power"] for it in outputs), 1e-4)
    assert last["limits missed"] == "-" and "cv_min" not in last

    run(pump_problem(at_least={"flow": 1e9}, at_most={}), R2HCAEMOA(10), 20, verbose=True)
    assert "< 1e+09" in capsys.readouterr().out.splitlines()[-1].split("| flow ")[1]


@pytest.mark.parametrize("runner", [run, run_on_a_thread])
@every_mode
def test_a_warm_start_is_judged_by_the_new_objectives_and_limits(mode, runner):
    earlier = run(pump_problem(), R2HCAEMOA(30), 60).pop
    before = earlier.get("F").copy()
    changes = {"minimise": ["parts"], "log_scale": [], "at_most": {"cost": 5}, "at_least": {}}
    res = runner(
        pump_problem(seen := Recorder(pump), **changes),
        mode(30, sampling=earlier, trust_sampling=True),
        5,
    )
    assert len(seen.designs) == 5 and np.array_equal(earlier.get("F"), before)
    assert res.F.tolist() == [[pump(x)["parts"], -pump(x)["flow"]] for x in res.X]
    assert all(pump(x)["cost"] <= 5 for x in res.X) and len(res.pop) >= 30
    with (
        pytest.warns(UserWarning, match="No design in sampling has a value for the output 'mass'"),
        pytest.raises(ValueError, match="needs an output 'mass'"),
    ):
        runner(
            pump_problem(at_most={"mass": 1}), mode(30, sampling=earlier, trust_sampling=True), 5
        )


@pytest.mark.parametrize("kind", [Decimal, np.float32, np.array, np.atleast_1d])
def test_any_single_number_reaches_the_log_as_a_number(kind, tmp_path):
    problem = NamedProblem(lambda x: {"a": kind(0.5), "b": x["x"]}, LINE, minimise=["a", "b"])
    run_on_a_thread(problem, R2HCAEMOA(3), 3, log=tmp_path / "run.db")
    assert read_log(tmp_path / "run.db").a.tolist() == [0.5] * 3
