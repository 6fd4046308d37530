"""`steps`, alone and in sums."""

import pickle
from collections import Counter
from itertools import product

import pandas as pd
import pytest
from jobs import MODES, Recorder, run, run_on_a_thread
from pymoo.core.variable import Binary, Choice, Integer, Real

from pymoo_r2hca import R2HCAEMOA, LogReal, NamedProblem, Ordered, read_log, suggest
from pymoo_r2hca.decide import Front

pytestmark = pytest.mark.filterwarnings("error")
UNIT = {name: Real(bounds=(0, 1)) for name in "abc"}


def simulate(x):
    first, *others = x.values()
    return {"f": first + sum(others) / 7, "g": sum(others) ** 2 / 9 - first}


def stated(variables=UNIT, function=simulate, **rules):
    return NamedProblem(function, variables, minimise=["f", "g"], **rules)


def first_designs(problem, n):
    return R2HCAEMOA(n, eliminate_duplicates=False).setup(problem, seed=1).ask().get("X")


@pytest.mark.parametrize("runner", [run, run_on_a_thread])
@pytest.mark.parametrize("mode", MODES.values(), ids=MODES)
def test_every_design_has_clean_multiples_within_the_bounds(mode, runner):
    variables = {
        "a": Real(bounds=(-0.75, 0.75)), "b": LogReal(bounds=(0.004, 30)),
        "c": Integer(bounds=(3, 52)), "d": Real(bounds=(1e-19, 9e-18)),
    }  # fmt: skip
    steps = {"a": 0.1, "b": 0.01, "c": 5, "d": 1e-18}
    runner(stated(variables, seen := Recorder(simulate), steps=steps), mode(10), 40)
    assert len(seen.designs) == 40
    for x in seen.designs:
        assert repr(x["a"]) in [repr(k / 10) for k in range(-7, 8)]
        assert x["b"] == round(x["b"], 2) and 0.01 <= x["b"] <= 30
        assert repr(x["c"]) in map(repr, range(5, 51, 5))
        assert x["d"] in [float(f"{k}e-18") for k in range(1, 10)]


def test_the_first_and_last_steps_are_drawn_as_often_as_others():
    counts = Counter(x["a"] for x in first_designs(stated(steps={"a": 0.5}), 900))
    assert counts.keys() == {0, 0.5, 1} and min(counts.values()) > 260


DOSES = [0, 12, 24, 48, 72, 96, 108, 120]


@pytest.mark.parametrize(
    ("variables", "steps", "levels", "total"),
    [
        (UNIT, dict.fromkeys("abc", 0.1), [range(0, 101, 10)] * 3, 100),
        (UNIT, {"a": 0.3, "b": 0.25, "c": 0.1}, [range(0, 101, it) for it in (30, 25, 10)], 120),
        (
            dict.fromkeys("abc", Ordered(options=[it / 100 for it in DOSES])),
            {},
            [DOSES] * 3,
            120,
        ),
        (dict.fromkeys("abcde", Binary()), {}, [[0, 100]] * 5, 200),
        (
            {"a": Ordered(options=[2, 0.7, -1]), "b": Binary(), "c": LogReal(bounds=(0.1, 3))},
            {"c": 0.1},
            [[200, 70, -100], [0, 100], range(10, 301, 10)],
            250,
        ),
    ],
)
def test_every_mixture_is_found_once(variables, steps, levels, total):
    rules = {"steps": steps, "sums": {tuple(variables): total / 100}}
    run(stated(variables, seen := Recorder(simulate), **rules), R2HCAEMOA(4, noisy=False), 200)
    expected = [tuple(k / 100 for k in it) for it in product(*levels) if sum(it) == total]
    assert sorted(tuple(x.values()) for x in seen.designs) == sorted(expected)


def test_a_free_term_takes_the_rest_and_one_that_does_not_apply_is_nothing():
    variables = UNIT | {"d": Ordered(options=[0.15, 0.4]), "on": Binary()}
    rules = {"steps": {"a": 0.25}, "sums": {tuple("abcd"): 1}, "only_if": {"d": {"on": True}}}
    designs = first_designs(stated(variables, **rules), 60)
    assert {x.get("d") for x in designs} == {None, 0.15, 0.4}
    assert {x["a"] for x in designs} <= {0, 0.25, 0.5, 0.75, 1}
    assert [sum(x.values()) - x["on"] for x in designs] == pytest.approx([1] * 60)


def test_no_switch_is_favoured_by_its_place_in_a_sum():
    switches = {f"s{i}": Binary() for i in range(20)}
    table = pd.DataFrame(list(first_designs(stated(switches, sums={tuple(switches): 5}), 600)))
    assert (table.sum(axis=1) == 5).all() and table.mean().between(0.17, 0.33).all()


def test_measured_rows_between_steps_are_checked_as_they_are_and_reach_the_result():
    designs = [{"a": 0.97, "b": 0.013, "c": 0.02}, {"a": 0.03, "b": 0.0, "c": 0.01}]
    table = pd.DataFrame([x | simulate(x) for x in designs])
    problem = stated(function=(seen := Recorder(simulate)), steps=dict.fromkeys("abc", 0.3))
    res = run(problem, R2HCAEMOA(6, sampling=table), 12)
    assert designs[0] in Front(res).designs() and len(Front(table, problem=problem)) == 2
    assert {it for x in seen.designs if x not in designs for it in x.values()} <= {0, 0.3, 0.6, 0.9}
    with pytest.warns(UserWarning, match="only fill the space"):
        plan = suggest(problem, table, 3, seed=1)
    assert plan.isin([0, 0.3, 0.6, 0.9]).all(axis=None)


def test_a_log_goes_on_when_steps_are_added(tmp_path):
    log = tmp_path / "run.db"
    run_on_a_thread(stated(), R2HCAEMOA(6), 12, log=log)
    with pytest.warns(UserWarning, match="steps was not set.*are kept.$"):
        run_on_a_thread(stated(steps={"a": 0.2}), R2HCAEMOA(6), 24, log=log)
    assert read_log(log).a[12:].isin([0, 0.2, 0.4, 0.6, 0.8, 1]).all()


def test_a_checkpoint_keeps_them():
    stored = pickle.dumps(run(stated(steps={"a": 0.25}), R2HCAEMOA(6), 12).algorithm)
    res = pickle.loads(stored).run_until(("n_eval", 60))
    assert {x["a"] for x in res.pop.get("X")} <= {0, 0.25, 0.5, 0.75, 1}


@pytest.mark.parametrize(
    ("rules", "message"),
    [
        ({"steps": 0.1}, "steps must be a dict"),
        ({"steps": {"A": 0.1}}, "Did you mean 'a'"),
        ({"steps": {"a": 0}}, "above 0"),
        ({"steps": {"a": 1e-13}}, "too fine"),
        ({"steps": {"n": 0.5}}, "whole for an Integer"),
        ({"steps": {"n": 10}}, "no multiple"),
        ({"steps": {"k": 1}}, "not a Real"),
        ({"steps": dict.fromkeys("ab", 0.3), "sums": {("a", "b"): 1}}, "multiples of 0.3"),
        ({"steps": dict.fromkeys("ab", 0.3), "sums": {("a", "b"): 2}}, "between 0 and 1.8"),
    ],
)
def test_contradictions_are_refused(rules, message):
    with pytest.raises((TypeError, ValueError), match=message):
        stated(UNIT | {"n": Integer(bounds=(1, 9)), "k": Choice(options=[1, 2])}, **rules)
