"""The limits on a problem's size, and large problems that are within them."""

import copy
import pickle
from concurrent.futures import ThreadPoolExecutor
from itertools import count, product

import numpy as np
import pytest
from pymoo.core.problem import Problem
from pymoo.core.variable import Binary, Choice, Integer, Real
from pymoo.optimize import minimize

from pymoo_r2hca import R2HCAEMOA, LogReal, NamedProblem, Ordered, minimize_async
from pymoo_r2hca._problem.named import ruled_space
from pymoo_r2hca._problem.variables import labels_of

VARS = {"a": Real(bounds=(0, 1)), "b": Real(bounds=(0, 1))}
MANY = [f"n{i}" for i in range(100_001)]


def line(x):
    return {"p": x["a"], "q": 1 - x["a"]}


def named(function=line, variables=None, minimise=("p", "q"), **more):
    return NamedProblem(function, VARS | (variables or {}), minimise=minimise, **more)


def beside(variable, **more):
    return named(line, {"c": variable}, **more)


def nested(depth):
    option = 0
    for level in range(depth):
        option = [option] if level % 2 else {"inner": option}
    return option


def plain(**settings):
    return Problem(**{"n_obj": 2} | settings)


TOO_LARGE = {
    "variables": (lambda: named(line, dict.fromkeys(MANY, Binary())), "vars has more"),
    "options": (lambda: beside(Choice(options=range(10**30))), r"vars\['c'\] has more"),
    "ordered options": (lambda: Ordered(options=range(10**12)), "Ordered has more"),
    "endless options": (lambda: Ordered(options=count()), "Ordered has more"),
    "endless names": (lambda: named(minimise=map(str, count())), "minimise has more"),
    "endless bounds": (lambda: beside(Real(bounds=count())), "needs finite bounds"),
    "endless log bounds": (lambda: LogReal(bounds=count(1)), "LogReal needs"),
    "limits": (lambda: named(at_most=dict.fromkeys(MANY, 1)), "at_most has more"),
    "objectives": (lambda: named(minimise=MANY[:1001]), "2 to 1000 objectives"),
    "nesting": (lambda: beside(Choice(options=[nested(21), 1])), "nested more than 20"),
    "deep nesting": (lambda: Ordered(options=[nested(3000), 1]), "nested more than 20"),
    "integers": (lambda: beside(Integer(bounds=(0, 2**53 + 1))), r"limit of ±9e\+15"),
    "reals": (lambda: beside(Real(bounds=(-1e308, 1))), r"limit of ±1e\+300"),
    "no float": (lambda: beside(Real(bounds=(0, 10**400))), r"limit of ±1e\+300"),
    "a condition": (
        lambda: beside(Integer(bounds=(0, 10**13)), only_if={"b": {"c": range(10**12)}}),
        r"only_if\['b'\]\['c'\] has more",
    ),
    "conditions": (lambda: named(only_if={it: {} for it in MANY[:10_001]}), "only_if has more"),
    "n_var": (lambda: plain(n_var=10**12), "n_var=1,000,000,000,000, above the limit"),
    "n_ieq_constr": (lambda: plain(vars=VARS, n_ieq_constr=10**12), "n_ieq_constr=1,000,0"),
    "n_eq_constr": (lambda: plain(vars=VARS, n_eq_constr=10**12), "n_eq_constr=1,000,0"),
    "plain options": (lambda: plain(vars={"c": Choice(options=count())}), "'c'.* has more"),
    "plain nesting": (lambda: plain(vars={"c": Choice(options=[nested(3000)])}), "nested"),
    "plain integers": (lambda: plain(vars={"c": Integer(bounds=(0, 10**30))}), "limit of"),
    "plain bounds": (lambda: plain(n_var=2, xl=-1e308, xu=1e308), "limit of"),
}


@pytest.mark.parametrize("name", TOO_LARGE)
def test_a_problem_beyond_a_limit_is_refused(name, tmp_path):
    state, message = TOO_LARGE[name]
    with pytest.raises(ValueError, match=message):
        minimize(state(), R2HCAEMOA(), ("n_eval", 3))
    with ThreadPoolExecutor(1) as pool, pytest.raises(ValueError, match=message):
        minimize_async(state(), R2HCAEMOA(), ("n_eval", 3), executor=pool, log=tmp_path / "run.db")


@pytest.mark.parametrize("variable", [Real(bounds=(-1e300, 1e300)), Integer(bounds=(-9e15, 9e15))])
def test_bounds_at_their_limit_are_searched(variable):
    res = minimize(beside(variable), R2HCAEMOA(20), ("n_eval", 200), seed=1)
    shares = np.array([x["c"] for x in res.X]) / variable.ub
    assert np.ptp(shares) > 0 and abs(shares).max() <= 1


def test_options_may_be_as_many_and_as_deep_as_their_limits():
    options = [nested(20), *MANY[:99_999]]
    res = minimize(beside(Choice(options=options)), R2HCAEMOA(10), ("n_eval", 30), seed=1)
    assert all(x["c"] in options for x in res.X)


@pytest.mark.parametrize("kind", [Choice, Ordered])
def test_a_callback_may_add_to_a_long_list_of_options_in_place(kind):
    variable, seen = kind(options=MANY[:2000]), []

    def simulate(x):
        seen.append(x["c"])
        return line(x)

    def edit(algorithm):
        if algorithm.n_gen == 2:
            variable.options[:0] = [f"new{i}" for i in range(2000)]
            seen.clear()

    problem = named(simulate, {"c": variable})
    minimize(problem, R2HCAEMOA(20), ("n_eval", 300), seed=1, callback=edit)
    assert {it.startswith("new") for it in seen} == {True, False}


def test_options_that_are_replaced_by_equal_ones_reach_the_simulator():
    problem = beside(Choice(options=[1, 2]))
    minimize(problem, R2HCAEMOA(10), ("n_eval", 10), seed=1)
    problem.vars["c"].options = [1.0, 2.0]
    res = minimize(problem, R2HCAEMOA(10), ("n_eval", 10), seed=1)
    assert {type(x["c"]) for x in res.X} == {float}


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda it: pickle.loads(pickle.dumps(it))])
def test_a_copy_of_a_space_tells_its_own_alike_objects_apart(clone):
    space = clone(ruled_space(beside(Choice(options=[Binary(), Binary()]))))
    X = np.array([[0.5, 0.5, 1], [0.5, 0.5, 0]])
    assert space.encode(space.decode(X)).tolist() == X.tolist()


@pytest.mark.parametrize(("n_options", "width"), [(500, 502), (501, 3)])
def test_keys_stop_growing_with_the_options(n_options, width):
    space = ruled_space(beside(Choice(options=range(n_options))))
    keys = space.keys(np.array([[0.5, 0.5, position] for position in (0, 1, 499)]))
    assert [len(key) // 8 for key in set(keys)] == [width] * 3


def test_objects_that_share_a_name_are_numbered_past_any_text_that_is_taken():
    options = [lambda: 0, "<lambda> (2)", lambda: 1, lambda: 2]
    assert labels_of(options) == ["<lambda>", "<lambda> (2)", "<lambda> (3)", "<lambda> (4)"]


def every_variable_can_apply(only_if, names):
    reached = set()
    for values in product(range(3), repeat=len(names)):
        design = {}
        for name, value in zip(names, values, strict=True):
            if all(design.get(parent) in its for parent, its in only_if[name].items()):
                design[name] = value
        reached |= design.keys()
    return reached == set(names)


def test_conditions_are_refused_just_when_some_variable_can_never_apply():
    rng, names, outcomes = np.random.default_rng(1), list("cdefg"), []
    variables = dict.fromkeys(names, Integer(bounds=(0, 2)))
    for _ in range(100):
        only_if = {
            name: {it: rng.integers(3, size=2).tolist() for it in names[:j] if rng.random() < 0.5}
            for j, name in enumerate(names)
        }
        outcomes.append(every_variable_can_apply(only_if, names))
        if outcomes[-1]:
            named(line, variables, only_if=only_if)
        else:
            with pytest.raises(ValueError, match="can never hold"):
                named(line, variables, only_if=only_if)
    assert 20 < sum(outcomes) < 80


def test_a_contradiction_between_the_ends_of_a_long_chain_is_found():
    only_if = {MANY[i]: {MANY[i - 1]: [True]} for i in range(1, 3000)}
    only_if["n2999"]["n0"] = [False]
    with pytest.raises(ValueError, match=r"'n2999'\] can never hold.*'n0'"):
        named(line, dict.fromkeys(MANY[:3000], Binary()), only_if=only_if)


def test_a_sum_follows_a_condition_on_a_term_of_an_earlier_sum():
    whole = dict.fromkeys("ij", Integer(bounds=(0, 4)))
    problem = named(line, whole, sums={("i", "j"): 4, ("a", "b"): 1}, only_if={"b": {"i": [1]}})
    space = ruled_space(problem)
    [design] = space.decode(space.repair(np.array([[0.25, 0.25, 1, 1]])))
    assert design == {"a": 1, "i": 2, "j": 2}
