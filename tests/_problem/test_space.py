"""Designs as rows of numbers, and back."""

import pickle

import numpy as np
import pytest
from pymoo.core.mixed import MixedVariableDuplicateElimination, MixedVariableMating
from pymoo.core.problem import ElementwiseProblem, Problem
from pymoo.core.repair import Repair
from pymoo.core.variable import Binary, Choice, Integer, Real
from pymoo.operators.mutation.gauss import GM
from support import ALGORITHMS, limit, run

from pymoo_r2hca import R2HCAEMOA
from pymoo_r2hca._problem.space import NamedSpace, Space

MODES = ALGORITHMS | {"surrogate": R2HCAEMOA.surrogate}
OPTIONS = {
    "text and numbers": ["auto", 2, 0.5, "2"],
    "equal numbers": [1, 1.0, True, 0.0, -0.0],
    "tuples": [(8, 8), (16, 4), (32, 2)],
    "ragged": [(8,), (8, 8), [8], None],
    "arrays": [np.zeros(2), np.ones(2), np.ones(3)],
    "objects": [min, {"a": 1}, Real, float("nan")],
}


class Chosen(ElementwiseProblem):
    def __init__(self, options):
        variables = {"x": Real(bounds=(0, 1)), "k": Choice(options=options), "on": Binary()}
        super().__init__(vars=variables, n_obj=2)
        self.given = []

    def _evaluate(self, x, out, *args, **kwargs):
        [position] = [i for i, it in enumerate(self.vars["k"].options) if it is x["k"]]
        self.given.append(position)
        out["F"] = [x["x"] + position, 1 - x["x"] - position + x["on"]]


@pytest.mark.parametrize("options", OPTIONS.values(), ids=OPTIONS)
@pytest.mark.parametrize("name", ["default", "paper", "surrogate", "BCEIBEA"])
def test_the_simulator_gets_each_option_itself(name, options):
    res = run(MODES[name](10), problem := Chosen(options), limit(45))
    assert len(problem.given) == 45 and set(problem.given) == set(range(len(options)))
    assert all(any(x["k"] is option for option in options) for x in res.X)


class Flip(Repair):
    def _do(self, problem, X, **kwargs):
        return [x | {"on": False} for x in X]


@pytest.mark.parametrize("options", ["text and numbers", "tuples"])
def test_so_it_does_under_a_users_operators(mode, options):
    mutation = MixedVariableMating().mutation | {Real: GM()}
    for own in ({"repair": Flip()}, {"mutation": mutation}, {"noisy": True}):
        run(mode(10, **own), problem := Chosen(OPTIONS[options]), limit(45))
        assert len(problem.given) == 45


def test_options_that_pymoo_turns_into_text_are_put_back():
    class Own(MixedVariableMating):
        pass

    mating = Own(eliminate_duplicates=MixedVariableDuplicateElimination())
    run(R2HCAEMOA(10, mating=mating), problem := Chosen(["auto", 2, 0.5]), limit(60))
    assert set(problem.given[10:]) == {0, 1, 2}


@pytest.mark.parametrize("options", OPTIONS.values(), ids=OPTIONS)
def test_every_option_is_a_design_of_its_own_and_is_tried_once(options):
    problem = Chosen(options)
    problem.vars["x"] = Integer(bounds=(0, 2))
    run(R2HCAEMOA(5, noisy=False), problem, limit(99))
    assert np.bincount(problem.given).tolist() == [6] * len(options)


@pytest.mark.parametrize("name", [name for name in OPTIONS if name != "objects"])
def test_a_copy_of_an_option_is_recognised(name):
    space, n = NamedSpace(Chosen(OPTIONS[name])), len(OPTIONS[name])
    X = np.column_stack([np.linspace(0, 1, n), range(n), np.arange(n) % 2])
    np.testing.assert_array_equal(space.encode(pickle.loads(pickle.dumps(space.decode(X)))), X)


def test_a_repeated_option_is_one_option_that_is_drawn_more_often():
    space = NamedSpace(Chosen(["a", "b", "a"]))
    assert space.columns["k"].coded.options.tolist() == [0, 1, 0]


def test_what_is_not_numbers_is_nan_and_has_no_key():
    space = Space(Problem(n_var=2))
    X = space.encode([[1, 2], ["a", 2], [1], np.array([True, 2.5], object), "ab", None])
    assert [key is not None for key in space.keys(X)] == [True, False, False, True, False, False]
    named = NamedSpace(Chosen(["a"])).encode([{"x": "b", "k": "c"}, {"x": 1, "k": "a", "on": True}])
    np.testing.assert_equal(named, [[np.nan] * 3, [1, 0, 1]])
