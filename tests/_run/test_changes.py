"""A log goes on after the question has changed."""

import warnings
from dataclasses import dataclass
from itertools import cycle

import numpy as np
import pandas as pd
import pytest
from jobs import PUMP, fits, pump, pump_problem
from pymoo.core.problem import ElementwiseProblem
from pymoo.core.repair import Repair
from pymoo.core.variable import Binary, Choice, Integer, Real
from simulators import Traced, designs

from pymoo_r2hca import R2HCAEMOA, LogReal, NamedProblem, Ordered, read_log
from pymoo_r2hca.decide import Front

CALLS = []


def counted(x):
    CALLS.append(x)
    return pump(x)


def with_vars(**changes):
    return {"vars": PUMP["vars"] | changes}


def is_in(problem, x):
    return np.isfinite(problem.evaluate(x, return_values_of=["F"])).all() and all(
        value in it.options if isinstance(it := problem.vars[name], Choice)
        else isinstance(it, Binary) or it.bounds[0] <= value <= it.bounds[1]
        for name, value in x.items()
    )  # fmt: skip


CHANGES = {
    "narrower": (with_vars(speed=LogReal(bounds=(10, 3000))), r"LogReal\(0.1, 3000\), is now"),
    "another kind": (with_vars(speed=Real(bounds=(1, 5000))), r"is now Real\(1, 5000\)"),
    "fewer options": (with_vars(pipe=Ordered(options=[1, 2, 2.5])), "'pipe' was"),
    "other tuples": (with_vars(blades=Choice(options=[(2, 2, 2), (3, 5)])), r"\(2, 2, 2\)"),
    "a limit": ({"at_most": {"heat": 0, "cost": 6}}, "at_most was {'heat': 0.*is now.*'cost': 6"),
    "objectives": ({"minimise": ["parts", "cost"], "log_scale": []}, "minimise was"),
    "a rule": ({"allowed": lambda x: fits(x) and x["oil"] < 0.3}, "allowed gives other answers"),
    "a sum": ({"sums": {("oil", "water"): 0.9}}, "sums was.*30 are not allowed"),
}


@pytest.mark.parametrize(
    ("change", "kind"),
    [
        *zip(CHANGES, cycle(["surrogate", "default", "surrogate", "paper"]), strict=False),
        ("narrower", "paper"),
        ("a sum", "surrogate"),
    ],
    indirect=["kind"],
)
def test_the_same_log_goes_on_and_only_checks_are_evaluated_again(solve, kind, log, change):
    solve(pump_problem(counted), 30, kind(10), log=log)
    before, (changes, words) = read_log(log), CHANGES[change]
    problem = pump_problem(counted, **changes)
    CALLS.clear()
    with pytest.warns(UserWarning, match=f"The problem has changed.*{words}") as said:
        res = solve(problem, 45, kind(10), log=log)
    assert len(said) == 1 and "\n" not in str(said[0].message)
    after = read_log(log)
    assert 15 <= len(CALLS) <= 30 and len(after) == res.algorithm.evaluator.n_eval == 45
    for name in ("speed", "pipe", "blades", "power", "finished"):
        assert after[name][:30].tolist() == before[name].tolist()

    front = Front(log)
    assert all(is_in(problem, x) for x in [*res.pop.get("X"), *front.designs()])
    assert np.allclose(res.F, problem.evaluate(res.X, return_values_of=["F"]))
    assert (problem.evaluate(front.designs(), return_values_of=["G"]) <= 0).all()
    assert after.feasible[front.table().index].all()
    if kind == R2HCAEMOA.surrogate:
        assert len(front) == len(res.F)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        solve(problem, 45, kind(10), log=log)
    with pytest.warns(UserWarning, match="The problem has changed"):
        solve(pump_problem(counted), 45, kind(10), log=log)
    assert read_log(log).feasible[:30].equals(before.feasible)


def test_designs_outside_new_bounds_teach_the_models(solve, log):
    solve(pump_problem(), 30, log=log)
    with pytest.warns(UserWarning, match="has changed"):
        narrow = pump_problem(**with_vars(speed=LogReal(bounds=(10, 3000))))
        res = solve(narrow, 30, R2HCAEMOA.surrogate(), log=log)
    assert len(res.algorithm._engine.archive.excluded) == (read_log(log).speed < 10).sum() > 0


def line(x):
    return {"a": x["t"] + x.get("fan", 0), "b": 1 - x["t"], "c": np.nan if x["t"] > 0.5 else 1}


def lined(minimise="ab", only_if=None, **variables):
    variables = {"t": Real(bounds=(0, 1)), "k": Choice(options=["p"])} | variables
    variables = {name: it for name, it in variables.items() if it is not None}
    return NamedProblem(line, variables, minimise=list(minimise), only_if=only_if)


@pytest.mark.parametrize(
    ("problem", "words"),
    [
        (lined(fan=Real(bounds=(0, 1))), r"variable 'fan' was never logged.*table\['fan'\] ="),
        (lined(k=None), "have a variable 'k', which the problem lacks"),
        (lined(["a", "B"]), "output 'B' was never logged.*Did you mean 'b'.*sampling="),
        (Traced(), "only one of them is a NamedProblem"),
    ],
)
def test_what_was_never_logged_is_named_and_the_log_is_left_alone(solve, log, problem, words):
    solve(lined(), 10, log=log)
    before = log.read_bytes()
    with pytest.raises(ValueError, match=words):
        solve(problem, log=log, adopt_log=True)
    assert log.read_bytes() == before


def test_the_advice_for_a_new_variable_works(solve, log):
    solve(lined(), 10, log=log)
    table, problem = read_log(log), lined(fan=Real(bounds=(0, 1)))
    table["fan"] = 0
    solve(problem, 5, R2HCAEMOA(10, sampling=table), log=(new := log.with_name("new.db")))
    assert read_log(new).a[:10].equals(table.a) and read_log(new).c[:10].sum() == table.c.sum()


@pytest.mark.filterwarnings("ignore:The problem has changed")
def test_a_new_option_may_bring_a_variable_of_its_own_and_go_again(solve, log):
    solve(lined(), 10, log=log)
    options = {"k": Choice(options=["p", "q"]), "fan": Real(bounds=(0, 1))}
    solve(lined(only_if={"fan": {"k": ["q"]}}, **options), 40, log=log)
    assert (table := read_log(log)).feasible.all() and table.fan.notna().any()
    res = solve(lined(), 45, R2HCAEMOA.surrogate(), log=log)
    assert read_log(log).feasible.equals(read_log(log).k == "p")
    assert all(list(x) == ["t", "k"] for x in res.pop.get("X"))
    assert np.isnan(res.algorithm._engine.archive.excluded.X).all()  # No model is misled by them.


@pytest.mark.filterwarnings("ignore:The problem has changed", "ignore::RuntimeWarning")
def test_a_failure_is_one_only_while_its_output_is_needed(solve, log):
    solve(lined("ac"), 20, log=log)
    assert not (before := read_log(log)).feasible.all()
    solve(lined("ab"), 20, log=log, retry_failures=True)
    assert read_log(log).feasible.all() and read_log(log).finished.equals(before.finished)


@pytest.mark.filterwarnings("ignore:The problem has changed")
def test_unfinished_designs_outside_the_new_bounds_are_not_evaluated(solve, log):
    def interrupt(algorithm):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        solve(lined(), 40, log=log, n_workers=1, callback=interrupt)
    solve(lined(), 12, R2HCAEMOA(sampling=[{"t": t, "k": "p"} for t in (0, 1, 0.2, 0.9)]), log=log)
    solve(lined(t=Real(bounds=(0.5, 1))), 20, log=log)
    assert read_log(log).t[10:13].tolist() == [0, 1, 0.9] and read_log(log).t[13:].min() >= 0.5


@dataclass
class Metal:
    name: str
    density: float


def metals(*options):
    class Plain(ElementwiseProblem):
        def _evaluate(self, x, out, *args, **kwargs):
            out["F"] = [x["metal"].density * x["n"], -x["metal"].density * x["n"]]

    return Plain(vars={"metal": Choice(options=options), "n": Integer(bounds=(1, 99))}, n_obj=2)


def test_options_that_are_objects_are_known_by_name_and_not_by_position(solve, log):
    steel, brass, tin = Metal("steel", 7.8), Metal("brass", 8.5), Metal("tin", 7.3)
    solve(metals(steel, brass), 20, R2HCAEMOA.surrogate(), log=log)
    with pytest.raises(ValueError, match="The simulator has changed"):
        solve(metals(steel, Metal("brass", 8.4)), log=log)
    with pytest.warns(UserWarning, match=r"was Choice\('steel', 'brass'\), is now"):
        res = solve(metals(tin, steel), 30, R2HCAEMOA.surrogate(), log=log)
    assert res.F[:, 0].tolist() == [x["metal"].density * x["n"] for x in res.X]
    table = read_log(log)
    densities = table.x_metal.map({"steel": 7.8, "brass": 8.5, "tin": 7.3})
    assert np.allclose(densities * table.x_n, table.f1)
    assert table.feasible.equals(table.x_metal != "brass") and len(res.pop) == table.feasible.sum()


def test_a_plain_problem_adopts_new_bounds(solve, kind, tmp_path, log):
    solve(Traced(tmp_path), 30, kind(10), log=log)
    narrow = Traced(tmp_path, xl=np.array([0, 0, 0.7, 0]))
    with pytest.warns(UserWarning, match=r"xl\[2\] was 0.0, is now 0.7"):
        solve(narrow, 40, kind(10), log=log, adopt_log=True)
    res = solve(narrow, 50, kind(10), log=log, adopt_log=True)
    assert designs(table := read_log(log)) == narrow.calls() and len(table) == 50
    assert table.feasible.equals(table.x3 >= 0.7)
    assert min(res.pop.get("X")[:, 2].min(), Front(log).table().x3.min()) >= 0.7


def test_a_warm_start_is_logged_once_and_is_free(solve, kind, tmp_path, log):
    old, problem = solve(Traced(), 20, R2HCAEMOA.surrogate(noisy=False), seed=5), Traced(tmp_path)
    for n_eval, sampling in ((5, old), (10, old), (15, None), (20, log)):
        res = solve(
            problem,
            n_eval,
            kind(40, sampling=sampling, trust_sampling=True, noisy=False),
            log=log,
            adopt_log=True,
        )
        table = read_log(log)
        assert designs(table) == [*map(tuple, old.pop.get("X")), *problem.calls()]
        assert table.seconds.isna().sum() == 20 and len(problem.calls()) == n_eval
        assert len(Front(log)) == len(res.F) and len(res.pop) == 20 + n_eval


def test_old_data_outlive_a_first_call_that_had_a_bug(solve, log):
    old = solve(Traced(), 10).pop
    with pytest.raises(RuntimeError, match="looks like a bug"), pytest.warns(RuntimeWarning):
        solve(Traced(delay="slow"), 5, R2HCAEMOA(10, sampling=old, trust_sampling=True), log=log)
    res = solve(Traced(), 5, R2HCAEMOA.surrogate(), log=log, seed=2)
    assert len(read_log(log)) == len(res.pop) == 15


def test_a_population_without_outputs_is_logged_in_the_problems_terms(solve, log):
    old = solve(pump_problem(), 10).pop
    bare = type(old).new(X=old.get("X"), F=old.get("F"), G=old.get("G"))
    solve(pump_problem(), 1, R2HCAEMOA(10, sampling=bare), log=log)
    for name in ("flow", "power", "heat"):
        assert np.allclose(read_log(log)[name][:10], [it[name] for it in old.get("outputs")])


def test_designs_given_on_resuming_are_evaluated_first_and_once(solve, kind, tmp_path, log):
    problem, hunches = Traced(tmp_path), np.random.default_rng(7).random((2, 4))
    solve(problem, 15, kind(10), log=log)
    with pytest.warns(UserWarning, match="no room for 2 of the new designs in sampling"):
        solve(problem, 15, kind(10, sampling=hunches), log=log, adopt_log=True)
    for n_eval in (20, 25):
        solve(problem, n_eval, kind(10, sampling=hunches), log=log, adopt_log=True)
    assert np.array_equal(problem.calls()[15:17], hunches) and len(problem.calls()) == 25
    assert [problem.calls().count(tuple(it)) for it in hunches] == [1, 1]


def test_no_row_is_lost_when_a_callback_changes_the_options(solve, log):
    problem = lined(k=Ordered(options=[1, 2, 3]))

    def widen(algorithm):
        algorithm.problem.vars["k"] = Ordered(options=[1, 2, 3, 4])

    solve(problem, 40, log=log, callback=widen, n_workers=3)
    table = read_log(log)
    assert len(table) == 40 and table.a.equals(table.t)


@pytest.mark.filterwarnings("ignore:The problem has changed")
def test_a_withdrawn_option_cannot_come_back_as_something_else(solve, log):
    steel, brass = Metal("steel", 7.8), Metal("brass", 8.5)
    for options in ([brass, steel], [steel, brass], [steel]):
        solve(metals(*options), 10, log=log)
    with pytest.raises(ValueError, match="The simulator has changed"):
        solve(metals(steel, Metal("brass", 50)), log=log)


@pytest.mark.filterwarnings("ignore:The problem has changed")
def test_options_without_names_cannot_take_each_others_results(solve, log):
    def problem(laws):
        variables = {"t": Real(bounds=(0, 1)), "law": Choice(options=laws)}
        return NamedProblem(
            lambda x: {"a": x["law"](x["t"]), "b": -x["t"]}, variables, minimise=["a", "b"]
        )

    options = [lambda x, k=k: k * x for k in (2, 3, 4)]
    solve(problem(options), 10, log=log)
    with pytest.raises(ValueError, match="The simulator has changed"):
        solve(problem(options[1:]), log=log)


@pytest.mark.filterwarnings("ignore:The problem has changed", "ignore:.*left out")
def test_rows_that_lack_a_variable_that_now_applies_are_left_out(solve, log):
    variables = {"k": Choice(options=["p", "q"]), "fan": Real(bounds=(0, 1))}
    solve(lined(only_if={"fan": {"k": ["q"]}}, **variables), 20, log=log)
    res = solve(problem := lined(**variables), 25, R2HCAEMOA.surrogate(), log=log)
    assert len(Front(log)) == len(Front(log, problem=problem)) == len(res.X)
    assert all("fan" in x for x in res.pop.get("X"))


def test_a_corrected_value_in_old_data_replaces_the_wrong_one(solve, log):
    table = pd.DataFrame({"t": [1 / 3, 1 / 7, 1 / 7], "k": "p", "a": [-99, 0.1, 0.2], "b": 2 / 3})
    solve(
        lined(),
        1,
        R2HCAEMOA.surrogate(sampling=table, trust_sampling=True),
        log=log,
        adopt_log=True,
    )
    table.loc[0, "a"] = 0.3
    with pytest.warns(UserWarning, match="^1 of the designs in sampling have other values"):
        res = solve(
            lined(),
            1,
            R2HCAEMOA.surrogate(sampling=table, trust_sampling=True),
            log=log,
            adopt_log=True,
        )
    assert sorted(read_log(log).a[read_log(log).seconds.isna()]) == [0.1, 0.2, 0.3]
    assert len(res.pop) == 4 and res.F.min() >= 0


@pytest.mark.filterwarnings("ignore:The problem has changed")
def test_bounds_that_are_much_wider_are_explored_at_once(solve, kind, log):
    solve(Traced(xu=0.05), 30, kind(20), log=log)
    solve(Traced(), 45, kind(20), log=log, adopt_log=True)
    assert read_log(log).filter(regex=r"^x")[30:].mean().min() > 0.3


def test_ones_own_operators_may_go_beyond_bounds_that_never_change(solve, log):
    class Stretch(Repair):
        def _do(self, problem, X, **kwargs):
            return X + 2

    solve(Traced(), 10, R2HCAEMOA(10, repair=Stretch()), log=log)
    assert len(solve(Traced(), 10, log=log).pop) == read_log(log).feasible.sum() == 10


@pytest.mark.filterwarnings("ignore:The problem has changed")
def test_rows_that_lack_a_new_objective_are_no_failures(solve, log):
    solve(lined("ab"), 20, log=log)
    res = solve(lined("ac"), 20, R2HCAEMOA.surrogate(), log=log)
    engine, n_lacking = res.algorithm._engine, (read_log(log).t > 0.5).sum()
    assert (
        engine.failures.count == 0 and engine.archive.excluded.incomplete().sum() == n_lacking > 0
    )
